//! Any sheet of a workbook gives an instance or an error, within the memory of the limits.
#![no_main]

use std::io::{Cursor, Write};

use cutloop_model::format::{self, ReadOptions};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

const PACKAGE: &str = r#"<Relationships><Relationship Id="a" Target="xl/workbook.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>"#;
const BOOK: &str = r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
    <sheets><sheet name="one" sheetId="1" r:id="a"/></sheets></workbook>"#;
const SHEETS: &str = r#"<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"
    Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>"#;
const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/></cellXfs></styleSheet>"#;

fn archive(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

libfuzzer_sys::fuzz_target!(
    // The reader turns a panic of its parser into an error, so only one that gets past it is a fault.
    init: std::panic::set_hook(Box::new(|_| {})),
    |data: &[u8]| {
        // A checksum would turn nearly every change to an archive away, so the bytes become a member of one.
        let bytes = if data.starts_with(b"<worksheet") {
            archive(&[
                ("_rels/.rels", PACKAGE.as_bytes()),
                ("xl/workbook.xml", BOOK.as_bytes()),
                ("xl/_rels/workbook.xml.rels", SHEETS.as_bytes()),
                ("xl/styles.xml", STYLES.as_bytes()),
                ("xl/worksheets/sheet1.xml", data),
            ])
        } else if data.starts_with(b"<") {
            archive(&[("content.xml", data)])
        } else {
            data.to_vec()
        };
        format::parse("a.xlsx".as_ref(), bytes, &ReadOptions::default()).ok();
    }
);
