//! No command loses a file or a cell.

use super::*;

const TABLE: &str = "speed,way\n8,70\n99,80\n7,99\n9,120\n,110\n99,90\n8.5,100\n";

#[test]
fn an_output_replaces_no_other_file_of_the_command() {
    let folder = Folder::with(TABLE);
    folder.write("data", TABLE);
    folder.run("fit data --rank 1 -o model");
    let model = folder.read("model");
    for command in [
        "fit data --rank 1 -o ./data",
        "track data --rank 1 --save data",
        "track data --rank 1 -o x --save x",
        "track data --resume model -o model",
        "impute data --model model -o model",
        "transform data --model model -o model",
    ] {
        folder.fails(command, 1, "the same file");
    }
    assert_eq!((folder.read("data"), folder.read("model")), (TABLE.into(), model));
    assert!(!folder.path("x").exists());
}

#[cfg(unix)]
#[test]
fn a_descriptor_is_written_on_from_where_it_is() {
    let folder = Folder::with(TABLE);
    folder.write("log", "earlier\n");
    let log = fs::File::options().append(true).open(folder.path("log")).unwrap();
    let mut command = folder.command("impute data.csv --rank 1 -o /dev/stdout");
    assert!(command.stdout(log).output().unwrap().status.success());
    assert!(folder.read("log").starts_with(b"earlier\nspeed,way\n"));
}

#[test]
fn advice_on_a_code_spares_the_columns_where_it_is_a_value() {
    let folder = Folder::with(TABLE);
    assert!(folder.run("fit data.csv --rank 1").stderr.contains("pass --na=speed=99\n"));
    let filled = folder.run("impute data.csv --rank 1 --na=speed=99").stdout;
    assert!(filled.contains("\n7,99\n") && !filled.contains("\n99,"), "{filled}");
}

#[test]
fn workbooks_and_parquet_go_in_and_out() {
    let folder = Folder::with(TABLE);
    let direct = folder.run("impute data.csv --rank 1").stdout;
    for name in ["filled.xlsx --sheet 1", "filled.parquet"] {
        folder.run(&format!("impute data.csv --rank 1 -o {name}"));
        assert_eq!(folder.run(&format!("impute {name} --rank 1")).stdout, direct);
    }
}
