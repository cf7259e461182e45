//! The computer's serial ports, and finding a USB adapter again when it comes back under another name.

use std::path::Path;

use serialport::{SerialPortInfo, SerialPortType};

use crate::text::printable;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PortInfo {
    pub name: String,
    pub usb: Option<UsbId>,
    /// The maker's and product's names, if it gives them.
    pub description: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct UsbId {
    pub vendor: u16,
    pub product: u16,
    pub serial: Option<String>,
}

/// The computer's serial ports, USB adapters first. None is opened.
pub fn list_ports() -> Vec<PortInfo> {
    // The serialport crate panics without this folder, which some containers lack.
    if cfg!(target_os = "linux") && !Path::new("/sys/class/tty").is_dir() {
        return Vec::new();
    }
    let mut ports: Vec<PortInfo> =
        serialport::available_ports().unwrap_or_default().into_iter().map(describe).collect();
    // Shorter names first, so that COM9 comes before COM10.
    ports.sort_by_key(|port| (port.usb.is_none(), port.name.len(), port.name.clone()));
    ports
}

fn describe(port: SerialPortInfo) -> PortInfo {
    let name = port.port_name;
    match port.port_type {
        SerialPortType::UsbPort(usb) => {
            let names: Vec<String> = [usb.manufacturer, usb.product].into_iter().flatten().collect();
            let id = UsbId { vendor: usb.vid, product: usb.pid, serial: usb.serial_number };
            PortInfo { name, usb: Some(id), description: printable(&names.join(" ")) }
        }
        SerialPortType::BluetoothPort => PortInfo { name, usb: None, description: "Bluetooth".into() },
        _ => PortInfo { name, usb: None, description: String::new() },
    }
}

/// A USB adapter, known well enough to find it under another name.
#[derive(Debug)]
pub struct UsbAdapter {
    id: UsbId,
    /// Ports that were there beside it. Cheap adapters have no serial number, so a twin must be told apart this way.
    others: Vec<String>,
    is_named_by_link: bool,
}

impl UsbAdapter {
    /// `None` if `path` is not among the `ports`, or is no USB adapter.
    pub fn at(path: &str, ports: &[PortInfo]) -> Option<Self> {
        // The path may be a link, such as those in /dev/serial/by-id.
        let linked = if cfg!(unix) { std::fs::canonicalize(path).ok() } else { None };
        let (named, others): (Vec<&PortInfo>, Vec<&PortInfo>) = ports
            .iter()
            .partition(|port| port.name.eq_ignore_ascii_case(path) || linked.as_deref() == Some(Path::new(&port.name)));
        let port = named.first()?;
        Some(Self {
            id: port.usb.clone()?,
            others: others.iter().map(|port| port.name.clone()).collect(),
            is_named_by_link: !port.name.eq_ignore_ascii_case(path),
        })
    }

    /// Where to open it again, if it was first opened as `given`. `None` if only another adapter is there, which would
    /// lead to other instruments.
    pub fn present_path<'a>(&self, given: &'a str, ports: &'a [PortInfo]) -> Option<&'a str> {
        // The system keeps a link pointing at the adapter that the user means. While it is missing, so is the adapter.
        if self.is_named_by_link {
            return Some(given);
        }
        match Self::at(given, ports) {
            Some(there) if there.id == self.id => Some(given),
            Some(_) => self.find(ports),
            None => self.find(ports).or(Some(given)),
        }
    }

    /// Its present name, if exactly one of the `ports` can be this adapter.
    fn find<'a>(&self, ports: &'a [PortInfo]) -> Option<&'a str> {
        let candidates: Vec<&PortInfo> = ports.iter().filter(|port| self.could_be(port)).collect();
        match candidates[..] {
            [only] => Some(&only.name),
            _ => None,
        }
    }

    fn could_be(&self, port: &PortInfo) -> bool {
        port.usb.as_ref() == Some(&self.id) && !self.others.contains(&port.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn adapter(name: &str, serial: Option<&str>) -> PortInfo {
        let usb = Some(UsbId { vendor: 0x1A86, product: 0x7523, serial: serial.map(str::to_owned) });
        PortInfo { name: name.into(), usb, description: String::new() }
    }

    #[test]
    fn an_adapter_is_found_again_under_another_name() {
        let ours = UsbAdapter::at("usb0", &[adapter("usb0", Some("A")), adapter("usb1", Some("B"))]).unwrap();
        assert_eq!(ours.find(&[adapter("usb1", Some("B")), adapter("usb2", Some("A"))]), Some("usb2"));
    }

    #[test]
    fn the_name_that_was_given_comes_first_unless_another_adapter_has_it() {
        let ours = UsbAdapter::at("usb0", &[adapter("usb0", None)]).unwrap();
        assert_eq!(ours.present_path("usb0", &[adapter("usb1", None), adapter("usb0", None)]), Some("usb0"));
        assert_eq!(ours.present_path("usb0", &[adapter("usb0", Some("B"))]), None);
    }

    #[test]
    #[cfg(unix)]
    fn a_link_is_followed_and_never_the_name_that_it_once_led_to() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let [link, usb0, usb1] = ["by-id", "usb0", "usb1"].map(|name| root.join(name).display().to_string());
        std::fs::write(&usb0, "").unwrap();
        std::fs::write(&usb1, "").unwrap();
        let both = [adapter(&usb0, None), adapter(&usb1, None)];
        std::os::unix::fs::symlink(&usb0, &link).unwrap();
        let ours = UsbAdapter::at(&link, &both).unwrap();

        // Both are unplugged, and the twin comes back first.
        std::fs::remove_file(&link).unwrap();
        assert_eq!(ours.present_path(&link, &both[..1]), Some(link.as_str()));
        std::os::unix::fs::symlink(&usb1, &link).unwrap();
        assert_eq!(ours.present_path(&link, &both), Some(link.as_str()));
    }

    #[test]
    fn a_twin_without_a_serial_number_is_not_taken_for_ours() {
        let ours = UsbAdapter::at("usb0", &[adapter("usb0", None), adapter("usb1", None)]).unwrap();
        assert_eq!(ours.find(&[adapter("usb1", None)]), None);
        assert_eq!(ours.find(&[adapter("usb1", None), adapter("usb2", None)]), Some("usb2"));
    }
}
