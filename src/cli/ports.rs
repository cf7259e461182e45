//! `ports`: lists the computer's serial ports, and opens none.

use serde_json::json;

use super::options::CommonOptions;
use super::{Exit, output};
use crate::line::list_ports;

pub fn execute(options: &CommonOptions) -> Exit {
    let ports = list_ports();
    if ports.is_empty() {
        output::note(&tr!("cli.no_ports"));
    }
    let mut rows = Vec::new();
    for port in ports {
        let id = port.usb.as_ref().map(|usb| format!("{:04x}:{:04x}", usb.vendor, usb.product));
        let serial = port.usb.and_then(|usb| usb.serial);
        if options.json {
            output::json(&json!({ "port": port.name, "usb": id, "description": port.description, "serial": serial }));
        } else {
            rows.push(vec![port.name, id.unwrap_or_default(), port.description, serial.unwrap_or_default()]);
        }
    }
    output::table(&rows);
    Exit::Done
}
