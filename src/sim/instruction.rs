//! What a request asks for, and the PDU that answers it.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Coil,
    Holding,
    Input,
}

#[derive(Debug)]
pub enum Instruction {
    /// Functions 01, 03 and 04.
    Read { table: Table, start: u16, count: u16 },
    /// Function 05.
    WriteCoil { address: u16, value: u16 },
    /// Functions 06 and 10.
    Write { start: u16, words: Vec<u16> },
    /// A function code with nothing after it.
    Bare(u8),
    /// Its length or counts do not fit its function.
    Malformed,
}

pub enum Response {
    /// Registers, or coils as 0 and 1.
    Values(Vec<u16>),
    Done,
    /// Bytes that follow the function code directly.
    Raw(&'static [u8]),
}

/// An exception code.
#[derive(Debug, Clone, Copy)]
pub struct Refusal(pub u8);

pub const BAD_FUNCTION: Refusal = Refusal(1);
pub const BAD_ADDRESS: Refusal = Refusal(2);
pub const BAD_DATA: Refusal = Refusal(3);

impl Instruction {
    pub fn parse(pdu: &[u8]) -> Self {
        let word = |at: usize| u16::from_be_bytes([pdu[at], pdu[at + 1]]);
        let read = |table| Self::Read { table, start: word(1), count: word(3) };
        match pdu {
            [0x01, _, _, _, _] => read(Table::Coil),
            [0x03, _, _, _, _] => read(Table::Holding),
            [0x04, _, _, _, _] => read(Table::Input),
            [0x05, _, _, _, _] => Self::WriteCoil { address: word(1), value: word(3) },
            [0x06, _, _, _, _] => Self::Write { start: word(1), words: vec![word(3)] },
            [0x10, _, _, 0, count @ 1..=123, bytes, data @ ..]
                if *bytes == 2 * count && data.len() == usize::from(*bytes) =>
            {
                Self::Write { start: word(1), words: (6..pdu.len()).step_by(2).map(word).collect() }
            }
            [function @ 0x41..=0x7F] => Self::Bare(*function),
            _ => Self::Malformed,
        }
    }

    /// The value that it writes to the holding register at `address`.
    pub fn written(&self, address: u16) -> Option<u16> {
        let Self::Write { start, words } = self else { return None };
        words.get(usize::from(address.checked_sub(*start)?)).copied()
    }

    /// Where the register at `address` comes among those that it reads.
    pub fn reads(&self, (wanted, address): (Table, u16)) -> Option<usize> {
        let Self::Read { table, start, count } = *self else { return None };
        address.checked_sub(start).filter(|&index| table == wanted && index < count).map(usize::from)
    }
}

/// The reply to the request `pdu`.
pub fn reply(pdu: &[u8], answer: Result<Response, Refusal>) -> Vec<u8> {
    let function = pdu[0];
    match answer {
        Ok(Response::Values(values)) => {
            let pack = |coils: &[u16]| coils.iter().rev().fold(0, |byte, &coil| byte << 1 | u8::from(coil != 0));
            let data: Vec<u8> = match function {
                0x01 => values.chunks(8).map(pack).collect(),
                _ => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
            };
            [&[function, data.len() as u8], &data[..]].concat()
        }
        Ok(Response::Done) => pdu[..pdu.len().min(5)].to_vec(),
        Ok(Response::Raw(bytes)) => [&[function], bytes].concat(),
        Err(Refusal(code)) => vec![function | 0x80, code],
    }
}
