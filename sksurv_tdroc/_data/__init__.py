"""What users pass, turned into one validated, sorted cohort."""
