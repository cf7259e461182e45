//! Requests, and the replies that fit them.

use strum::VariantArray;

const WRITE_COIL: u8 = 0x05;
const WRITE_REGISTER: u8 = 0x06;
const WRITE_COILS: u8 = 0x0F;
const WRITE_REGISTERS: u8 = 0x10;
/// Set in the function code of an exception.
const EXCEPTION_BIT: u8 = 0x80;
/// What function 05 writes to turn a coil on. Zero turns it off.
pub const COIL_ON: u16 = 0xFF00;
/// The reply to a write repeats its function code and the two words after it.
const WRITE_REPLY_LEN: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, strum::IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum Table {
    Coil,
    Discrete,
    Holding,
    Input,
}

impl Table {
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn holds_bits(self) -> bool {
        matches!(self, Self::Coil | Self::Discrete)
    }

    fn read_function(self) -> u8 {
        match self {
            Self::Coil => 0x01,
            Self::Discrete => 0x02,
            Self::Holding => 0x03,
            Self::Input => 0x04,
        }
    }

    fn read_by(function: u8) -> Option<Self> {
        Self::VARIANTS.iter().copied().find(|table| table.read_function() == function)
    }

    /// The bytes that `count` cells take in a frame.
    pub fn data_len(self, count: u16) -> usize {
        if self.holds_bits() { usize::from(count).div_ceil(8) } else { usize::from(count) * 2 }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Request {
    /// Functions 01 to 04.
    Read { table: Table, start: u16, count: u16 },
    /// Function 05.
    WriteCoil { address: u16, on: bool },
    /// Function 05 with a word of the maker's own, which is neither on nor off.
    WriteCoilWord { address: u16, word: u16 },
    /// Function 06.
    WriteRegister { address: u16, word: u16 },
    /// Function 0F.
    WriteCoils { start: u16, bits: Vec<bool> },
    /// Function 10.
    WriteRegisters { start: u16, words: Vec<u16> },
    /// A maker's own function, whose reply has `reply_len` bytes after the function code.
    Vendor { function: u8, data: Vec<u8>, reply_len: usize },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reply {
    /// Registers, or bits as 0 and 1.
    Cells(Vec<u16>),
    /// What a vendor function returned; empty for a write.
    Data(Vec<u8>),
    Exception(u8),
}

impl Reply {
    /// The PDU that gives this reply to the PDU `request`, which is not empty.
    pub fn pdu(&self, request: &[u8]) -> Vec<u8> {
        let function = request[0];
        match self {
            Self::Exception(code) => vec![function | EXCEPTION_BIT, *code],
            Self::Cells(cells) => {
                let holds_bits = Table::read_by(function).is_some_and(Table::holds_bits);
                let bits: Vec<bool> = cells.iter().map(|&cell| cell != 0).collect();
                let data = if holds_bits { pack(&bits) } else { to_bytes(cells) };
                [vec![function, data.len() as u8], data].concat()
            }
            Self::Data(_) if [WRITE_COIL, WRITE_REGISTER, WRITE_COILS, WRITE_REGISTERS].contains(&function) => {
                request.iter().copied().take(WRITE_REPLY_LEN).collect()
            }
            Self::Data(data) => [&[function], &data[..]].concat(),
        }
    }
}

/// All that is known of a reply before it comes. Two requests with one shape have replies that cannot be told apart.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shape {
    /// The bytes that its PDU begins with.
    pub(super) prefix: Vec<u8>,
    pub pdu_len: usize,
}

impl Shape {
    pub fn fits(&self, pdu: &[u8]) -> bool {
        pdu.len() == self.pdu_len && pdu.starts_with(&self.prefix)
    }

    /// The shape of an exception to the same request.
    pub fn exception(&self) -> Self {
        Self { prefix: vec![self.prefix[0] | EXCEPTION_BIT], pdu_len: 2 }
    }
}

impl Request {
    /// Function 05 with exactly this word.
    pub fn to_coil(address: u16, word: u16) -> Self {
        match word {
            0 | COIL_ON => Self::WriteCoil { address, on: word == COIL_ON },
            _ => Self::WriteCoilWord { address, word },
        }
    }

    /// A write of one cell, with the function for several. `None` for any other request.
    pub fn as_multiple(&self) -> Option<Self> {
        match *self {
            Self::WriteCoil { address, on } => Some(Self::WriteCoils { start: address, bits: vec![on] }),
            Self::WriteRegister { address, word } => Some(Self::WriteRegisters { start: address, words: vec![word] }),
            _ => None,
        }
    }

    pub fn function(&self) -> u8 {
        match self {
            Self::Read { table, .. } => table.read_function(),
            Self::WriteCoil { .. } | Self::WriteCoilWord { .. } => WRITE_COIL,
            Self::WriteRegister { .. } => WRITE_REGISTER,
            Self::WriteCoils { .. } => WRITE_COILS,
            Self::WriteRegisters { .. } => WRITE_REGISTERS,
            Self::Vendor { function, .. } => *function,
        }
    }

    pub fn pdu(&self) -> Vec<u8> {
        let data = match self {
            Self::Read { start, count, .. } => to_bytes(&[*start, *count]),
            Self::WriteCoil { address, on } => to_bytes(&[*address, if *on { COIL_ON } else { 0 }]),
            Self::WriteRegister { address, word } | Self::WriteCoilWord { address, word } => {
                to_bytes(&[*address, *word])
            }
            Self::WriteCoils { start, bits } => write_of_many(*start, bits.len(), &pack(bits)),
            Self::WriteRegisters { start, words } => write_of_many(*start, words.len(), &to_bytes(words)),
            Self::Vendor { data, .. } => data.clone(),
        };
        [vec![self.function()], data].concat()
    }

    /// Reads a request back from a log. A PDU does not tell a vendor reply's length, so that is left 0.
    pub fn parse(pdu: &[u8]) -> Option<Self> {
        let (&function, data) = pdu.split_first()?;
        if let Some(table) = Table::read_by(function) {
            let [start, count] = two_words(data)?;
            return Some(Self::Read { table, start, count });
        }
        match function {
            WRITE_COIL => {
                let [address, value] = two_words(data)?;
                Some(Self::to_coil(address, value))
            }
            WRITE_REGISTER => {
                let [address, word] = two_words(data)?;
                Some(Self::WriteRegister { address, word })
            }
            WRITE_COILS => {
                let (start, cells) = parse_write_of_many(Table::Coil, data)?;
                Some(Self::WriteCoils { start, bits: cells.iter().map(|&cell| cell == 1).collect() })
            }
            WRITE_REGISTERS => {
                let (start, words) = parse_write_of_many(Table::Holding, data)?;
                Some(Self::WriteRegisters { start, words })
            }
            _ => Some(Self::Vendor { function, data: data.to_vec(), reply_len: 0 }),
        }
    }

    /// The table, first address and cells that this request writes. A coil word of the maker's own stays as it is.
    pub fn written(&self) -> Option<(Table, u16, Vec<u16>)> {
        match self {
            Self::WriteCoil { address, on } => Some((Table::Coil, *address, vec![u16::from(*on)])),
            Self::WriteCoilWord { address, word } => Some((Table::Coil, *address, vec![*word])),
            Self::WriteCoils { start, bits } => {
                Some((Table::Coil, *start, bits.iter().map(|&bit| bit.into()).collect()))
            }
            Self::WriteRegister { address, word } => Some((Table::Holding, *address, vec![*word])),
            Self::WriteRegisters { start, words } => Some((Table::Holding, *start, words.clone())),
            Self::Read { .. } | Self::Vendor { .. } => None,
        }
    }

    pub fn is_read(&self) -> bool {
        matches!(self, Self::Read { .. })
    }

    pub fn shape(&self) -> Shape {
        match self {
            Self::Read { table, count, .. } => {
                let len = table.data_len(*count);
                Shape { prefix: vec![self.function(), len as u8], pdu_len: 2 + len }
            }
            Self::Vendor { function, reply_len, .. } => Shape { prefix: vec![*function], pdu_len: 1 + reply_len },
            _ => Shape { prefix: self.pdu()[..WRITE_REPLY_LEN].to_vec(), pdu_len: WRITE_REPLY_LEN },
        }
    }

    /// `None` if the PDU cannot be a reply to this request.
    pub fn reply(&self, pdu: &[u8]) -> Option<Reply> {
        let shape = self.shape();
        if shape.exception().fits(pdu) {
            return Some(Reply::Exception(pdu[1]));
        }
        if !shape.fits(pdu) {
            return None;
        }
        let data = &pdu[shape.prefix.len()..];
        match self {
            Self::Read { table, count, .. } => Some(Reply::Cells(to_cells(*table, *count, data))),
            _ => Some(Reply::Data(data.to_vec())),
        }
    }
}

/// What follows the function code in a write of `count` cells.
fn write_of_many(start: u16, count: usize, cells: &[u8]) -> Vec<u8> {
    let mut data = to_bytes(&[start, count as u16]);
    data.push(cells.len() as u8);
    data.extend(cells);
    data
}

/// The first address and the cells of such a write.
fn parse_write_of_many(table: Table, data: &[u8]) -> Option<(u16, Vec<u16>)> {
    let (head, counted) = data.split_at_checked(4)?;
    let [start, count] = two_words(head)?;
    let (_byte_count, cells) = counted.split_first()?;
    if cells.len() != table.data_len(count) {
        return None;
    }
    Some((start, to_cells(table, count, cells)))
}

/// `None` unless there are exactly four bytes.
fn two_words(data: &[u8]) -> Option<[u16; 2]> {
    let &[a, b, c, d] = data else { return None };
    Some([u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])])
}

/// Eight to a byte, lowest bit first.
fn pack(bits: &[bool]) -> Vec<u8> {
    let mut bytes = vec![0; bits.len().div_ceil(8)];
    for (at, &bit) in bits.iter().enumerate() {
        bytes[at / 8] |= u8::from(bit) << (at % 8);
    }
    bytes
}

fn to_bytes(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

fn to_cells(table: Table, count: u16, data: &[u8]) -> Vec<u16> {
    if table.holds_bits() {
        (0..usize::from(count)).map(|bit| u16::from(data[bit / 8] >> (bit % 8) & 1)).collect()
    } else {
        data.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::modbus::{Address, Framing};

    #[test]
    fn coils_are_packed_lowest_bit_first() {
        // The worked example of function 0F in the Modbus application protocol specification.
        let bits = [1, 0, 1, 1, 0, 0, 1, 1, 1, 0].map(|bit| bit == 1).to_vec();
        assert_eq!(Request::WriteCoils { start: 0x13, bits }.pdu(), [0x0F, 0x00, 0x13, 0x00, 0x0A, 0x02, 0xCD, 0x01]);
    }

    fn requests() -> impl Strategy<Value = Request> {
        prop_oneof![
            (0..4_usize, any::<u16>(), 1..125_u16).prop_map(|(t, start, count)| Request::Read {
                table: Table::VARIANTS[t],
                start,
                count
            }),
            any::<(u16, bool)>().prop_map(|(address, on)| Request::WriteCoil { address, on }),
            any::<(u16, u16)>().prop_map(|(address, word)| Request::to_coil(address, word)),
            any::<(u16, u16)>().prop_map(|(address, word)| Request::WriteRegister { address, word }),
            (any::<u16>(), vec(any::<bool>(), 1..200)).prop_map(|(start, bits)| Request::WriteCoils { start, bits }),
            (any::<u16>(), vec(any::<u16>(), 1..120))
                .prop_map(|(start, words)| Request::WriteRegisters { start, words }),
        ]
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_request_survives_both_framings_and_no_flipped_bit_does(request in requests(), bit in any::<usize>()) {
            for framing in [Framing::Rtu, Framing::Bluetooth] {
                let mut frame = framing.wrap(Address(7), &request.pdu());
                prop_assert_eq!(Request::parse(framing.unwrap(&frame).unwrap().1), Some(request.clone()));
                let at = bit / 8 % frame.len();
                frame[at] ^= 1 << (bit % 8);
                prop_assert!(framing.unwrap(&frame).is_none());
            }
        }

        #[test]
        fn any_bytes_parse_or_are_refused(request in requests(), pdu in vec(0..20_u8, 0..12)) {
            if let Some(parsed) = Request::parse(&pdu) {
                prop_assert_eq!(parsed.function(), pdu[0]);
            }
            if request.reply(&pdu).is_some() {
                prop_assert_eq!(pdu[0], request.function());
            }
        }
    }
}
