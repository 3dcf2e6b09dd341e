# Writes pooling_values.json from the parts' estimates and errors that it holds, and smooth.csv.
suppressMessages({library(metafor); library(mice); library(rms); library(jsonlite)})
stored <- fromJSON("pooling_values.json")

links <- list(
  identity = list(to = identity, back = identity, unit = function(x) 1),
  log = list(to = log, back = exp, unit = identity),
  logit = list(to = qlogis, back = plogis, unit = function(x) x * (1 - x))
)

sites <- lapply(stored$sites, function(case) {
  parts <- case$parts
  link <- links[[parts$link]]
  fit <- rma(link$to(parts$estimate), sei = parts$adjusted_error / link$unit(parts$estimate),
             method = "REML", test = "adhoc", control = list(threshold = 1e-10))
  new <- predict(fit, transf = link$back)
  list(parts = parts, estimate = new$pred, standard_error = fit$se * link$unit(new$pred),
       low = new$ci.lb, high = new$ci.ub, prediction_low = new$pi.lb, prediction_high = new$pi.ub,
       tau2 = fit$tau2, i2 = fit$I2 / 100, pvalue = fit$pval, weight = unname(weights(fit)) / 100)
})

imputations <- lapply(stored$imputations, function(case) {
  parts <- case$parts
  link <- links[[parts$link]]
  pooled <- function(errors) pool.scalar(
    link$to(parts$estimate), (errors / link$unit(parts$estimate))^2, mean(parts$effective_size), 1)
  fit <- pooled(parts$adjusted_error)
  estimate <- link$back(fit$qbar)
  limits <- link$back(fit$qbar + qt(c(0.025, 0.975), fit$df) * sqrt(fit$t))
  list(parts = parts, estimate = estimate,
       standard_error = sqrt(pooled(parts$standard_error)$t) * link$unit(estimate),
       low = limits[1], high = limits[2], missing_information = fit$fmi, df = fit$df,
       pvalue = 2 * pt(-abs(fit$qbar) / sqrt(fit$t), fit$df))
})

cohort <- read.csv("smooth.csv")
for (k in 1:6) cohort[[paste0("noise", k)]] <- sin(k * seq_len(nrow(cohort))^2)
models <- list(a_b = c("a", "b"), a_b_noise = c("a", "b", paste0("noise", 1:6)))
validated <- lapply(models, function(columns) {
  fit <- cph(reformulate(columns, quote(Surv(time, cause > 0))), cohort, method = "breslow",
             x = TRUE, y = TRUE)
  set.seed(1)
  table <- rms::validate(fit, B = 2000)
  index <- function(name) list(apparent = table[name, "index.orig"],
    optimism = table[name, "optimism"], corrected = table[name, "index.corrected"])
  list(columns = columns, coefficients = unname(coef(fit)), B = table["Dxy", "n"],
       Dxy = index("Dxy"), Slope = index("Slope"))
})

versions <- sapply(c("base", "metafor", "mice", "rms", "survival"),
                   function(name) packageDescription(name)$Version, simplify = FALSE)
write_json(list(versions = versions, sites = sites, imputations = imputations, validate = validated),
           "pooling_values.json", auto_unbox = TRUE, digits = NA, pretty = TRUE)
