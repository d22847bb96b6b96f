//! `--threads` changes no byte.

use super::*;

#[test]
fn every_command_writes_the_same_bytes_on_any_number_of_threads() {
    // Long enough to be parsed ahead, and for three windows of the fill.
    let folder = Folder::with(&csv(&with_gaps(&truth(9000, 1))));
    folder.write("short.csv", csv(&with_gaps(&truth(400, 1))));
    folder.run("fit short.csv --rank 3 -o rows.npz");
    folder.run("impute short.csv --order time -o filled.csv --save fill.npz");
    for (command, file) in [
        ("fit data.csv --rank 3", "out.npz"),
        ("fit short.csv --rank auto", "out.npz"),
        ("impute data.csv --rank 3", "out.csv"),
        ("impute data.csv --model fill.npz", "out.csv"),
        ("transform data.csv --model rows.npz", "out.csv"),
        ("track data.csv --rank 3", "out.csv"),
    ] {
        let [alone, two, many] = [1, 2, 5].map(|threads| {
            let outcome = folder.run(&format!("{command} -o {file} --threads {threads}"));
            (outcome.stdout, outcome.stderr, folder.read(file))
        });
        assert!(alone == two && alone == many, "{command}");
    }
}
