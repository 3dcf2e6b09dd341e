# Writes cox_values.json. Run it in this folder: Rscript cox_values.R
library(survival)

smooth <- transform(read.csv("smooth.csv"), event = cause > 0, id = seq_along(time), start = 0)
tied <- transform(read.csv("tied.csv"), event = cause > 0, id = seq_along(time), start = 0)
visits <- transform(read.csv("visits.csv"), id = subject, b = sin(seq_along(time)^2))
fine_gray <- function(d) {
  rows <- finegray(Surv(time, factor(cause)) ~ a + b + id, d, etype = "1")
  with(rows, data.frame(start = fgstart, time = fgstop, event = fgstatus, w = fgwt, a, b, id))
}
cohorts <- list(
  smooth = transform(smooth, w = 1),
  tied = transform(tied, w = 1),
  visits = transform(visits, w = 1),
  weighted = transform(smooth, w = weight / mean(weight)),
  clustered = transform(tied, w = 1, id = (id - 1) %/% 3),
  fine_gray = fine_gray(smooth),
  fine_gray_tied = fine_gray(tied)
)

values <- function(d) {
  # The equation's linear predictor is 0.6 a + 0.2 b.
  d$lp <- 0.6 * d$a + 0.2 * d$b
  cox <- function(terms, ...) {
    coxph(as.formula(paste("Surv(start, time, event) ~", terms)), d, weights = w, ties = "breslow",
          control = coxph.control(eps = 1e-12, toler.chol = 1e-13), model = TRUE, ...)
  }
  robust <- function(terms) cox(paste(terms, "+ cluster(id)"))
  # For a subject with a = 1 and b = -1, by times 2 and 4.
  curve <- function(fit) summary(survfit(fit, data.frame(a = 1, b = -1, lp = 0.4)), c(2, 4))
  fixed <- coxph(Surv(start, time, event) ~ lp, d, weights = w, ties = "breslow", init = 1,
                 iter.max = 0, robust = FALSE, model = TRUE)
  at_one <- coxph(Surv(start, time, event) ~ lp + cluster(id), d, weights = w, ties = "breslow",
                  init = 1, model = TRUE)
  slope <- cox("lp", robust = FALSE)
  refit <- cox("a + b", robust = FALSE)
  at_mean <- summary(survfit(refit, data.frame(a = mean(d$a), b = mean(d$b))), c(2, 4))
  list(
    baseline_survival = curve(fixed)$surv,
    baseline_loglik = cox("offset(lp)", robust = FALSE)$loglik[1],
    slope = coef(slope), slope_variance = slope$var, slope_robust_variance = robust("lp")$var,
    slope_survival = curve(slope)$surv, slope_loglik = slope$loglik[2],
    slope_robust_score = at_one$rscore,
    refit = coef(refit), refit_variance = refit$var, refit_robust_variance = robust("a + b")$var,
    refit_survival = curve(refit)$surv, refit_loglik = refit$loglik[2],
    refit_robust_score = robust("a + b")$rscore, refit_robust_wald = robust("a + b")$wald.test,
    refit_survival_at_mean = at_mean$surv, refit_error_at_mean = at_mean$std.err
  )
}

entries <- function(x, write, indent) {
  paste0("{\n", paste0(indent, '"', names(x), '": ', sapply(x, write), collapse = ",\n"), "}")
}
numbers <- function(x) paste0("[", paste(sprintf("%.12g", x), collapse = ", "), "]")
writeLines(entries(cohorts, function(d) entries(values(d), numbers, "  "), " "), "cox_values.json")
print(packageVersion("survival"))
