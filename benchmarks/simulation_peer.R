# Prints fICA's fits per second with pow3 and with tanh, sampling included.
library(fICA)
set.seed(1)
for (g in c("pow3", "tanh")) {
  seconds <- system.time(for (i in 1:300) {
    X <- cbind(rgamma(1000, 3), runif(1000))
    for (method in c("def", "sym", "sym2")) try(fICA(X, g, method = method), silent = TRUE)
  })[["elapsed"]]
  cat(900 / seconds, "\n")
}
