# Writes group_values.json. Run it in this folder: Rscript group_values.R
library(survival)
library(cmprsk)

times <- c(2, 4, 6)
numbers <- function(x) paste0("[", paste(sprintf("%.15g", x), collapse = ", "), "]")
entry <- function(name, text) paste0('"', name, '": ', text)
object <- function(entries) paste0("{\n", paste(entries, collapse = ",\n"), "\n}")

cohort <- function(name) {
  data <- read.csv(paste0(name, ".csv"))
  data$group <- (data$a > -0.5) + (data$a > 1)
  data$weight <- 1 + seq_len(nrow(data)) %% 3 / 2
  data$noise <- seq_len(nrow(data)) %% 4
  km <- summary(survfit(Surv(time, cause > 0) ~ group, data), times = times)
  aj <- summary(survfit(Surv(time, factor(cause)) ~ group, data), times = times)
  log_rank <- function(group) survdiff(Surv(data$time, data$cause > 0) ~ group)$chisq
  gray <- function(group) cuminc(data$time, data$cause, group)$Tests[, "stat"]
  robust <- coxph(Surv(time, cause > 0) ~ factor(group), data, weights = weight,
                  ties = "breslow", robust = TRUE)
  entry(name, object(c(
    entry("survival", numbers(km$surv)), entry("survival_se", numbers(km$std.err)),
    entry("n_at_risk", numbers(km$n.risk)),
    entry("incidence_2", numbers(aj$pstate[, 3])), entry("incidence_2_se", numbers(aj$std.err[, 3])),
    entry("log_rank", numbers(c(log_rank(data$group), log_rank(data$noise)))),
    entry("gray", numbers(c(gray(data$group), gray(data$noise)))),
    entry("robust_score", numbers(robust$rscore))
  )))
}

versions <- sprintf('"survival %s, cmprsk %s"', packageVersion("survival"), packageVersion("cmprsk"))
writeLines(object(c(entry("versions", versions), cohort("smooth"), cohort("tied"))), "group_values.json")
