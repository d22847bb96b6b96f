//! Streaming PCA that takes missing data: Oja, GROUSE, PETRELS and online EM.
