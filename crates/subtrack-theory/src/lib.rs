//! High-dimensional limits that predict and tune the accuracy of Oja, GROUSE and PETRELS.
