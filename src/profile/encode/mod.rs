//! From what is wanted to what is sent: typed text to settings, settings to writes, and commands to requests.

mod writes;

use jiff::civil::DateTime;
use rust_decimal::Decimal;

pub use writes::{Writing, whole_block, writes, writes_using};

use super::Profile;
use super::command::{Action, Command};
use super::decode::Decoder;
use super::error::EncodeError;
use super::image::Image;
use super::number::{Case, Kind, Misfit};
use super::point::{Choice, PointId, Setting};
use crate::clock::Moment;
use crate::document::{Hint, suggest};
use crate::modbus::Request;
use crate::quantity::{Limits, Quantity, Value, fold};

/// Reads a typed value for a point, and puts it in `image`, which must already hold any point that picks its unit.
pub fn setting(profile: &Profile, id: PointId, text: &str, image: &mut Image) -> Result<Setting, EncodeError> {
    if let Some(choice) = profile.point(id).spec.choices.iter().find(|choice| is_named(choice, text))
        && let Some(objection) = Decoder::new(profile, image).objection(id, &choice.value)
    {
        return Err(objection.into());
    }
    own_setting(profile, id, text, image)
}

/// The same for a value that the profile itself names, which may be a listed one outside the point's range.
pub(super) fn own_setting(
    profile: &Profile,
    id: PointId,
    text: &str,
    image: &mut Image,
) -> Result<Setting, EncodeError> {
    let point = profile.point(id);
    let code = if matches!(point.spec.kind, Kind::Text(_)) {
        return Err(EncodeError::TextPoint);
    } else if !point.spec.choices.is_empty() {
        choice_code(&point.spec.choices, text)?
    } else if point.spec.kind == Kind::Bit {
        bit_code(text)?
    } else {
        number_code(profile, id, text, image)?
    };
    point.put(image, code);
    let value = Decoder::new(profile, image).value(id).unwrap_or(Value::Invalid);
    Ok(Setting { point: id, code, value })
}

/// The same for a point whose unit depends on no other point.
pub fn lone_setting(profile: &Profile, id: PointId, text: &str) -> Result<Setting, EncodeError> {
    own_setting(profile, id, text, &mut Image::default())
}

/// The 0 that means "none", which need not lie in the point's range. It is put in `image` too.
pub fn zero(profile: &Profile, id: PointId, image: &mut Image) -> Setting {
    let point = profile.point(id);
    let code = code_of_zero(profile, id, image).unwrap_or(0);
    point.put(image, code);
    let value = Decoder::new(profile, image).value(id).unwrap_or(Value::Invalid);
    Setting { point: id, code, value }
}

/// With listed values or an offset, it is not the code 0.
fn code_of_zero(profile: &Profile, id: PointId, image: &Image) -> Option<u64> {
    let point = profile.point(id);
    if !point.spec.choices.is_empty() {
        let mut choices = point.spec.choices.iter();
        return Some(choices.find(|choice| choice.value.number().is_some_and(|it| it.base().is_zero()))?.code);
    }
    let case = Decoder::new(profile, image).case(point, None)?;
    case.encode(point.spec.kind, point.spec.bits, Quantity::new(Decimal::ZERO, case.scale)?).ok()
}

/// What `image` would hold once these settings were written.
pub fn with_settings(profile: &Profile, image: &Image, settings: &[Setting]) -> Image {
    let mut changed = image.clone();
    for setting in settings {
        profile.point(setting.point).put(&mut changed, setting.code);
    }
    changed
}

/// A command for one slot. Its fields take their values from `image`, and its clock words from `time`.
pub fn request(profile: &Profile, command: &Command, slot: u16, image: &Image, time: DateTime) -> Request {
    match &command.action {
        Action::Vendor { function, data, reply_len } => {
            Request::Vendor { function: *function, data: data.clone(), reply_len: *reply_len }
        }
        Action::CoilWord { address, stride, word } => Request::to_coil(in_slot(*address, *stride, slot), *word),
        Action::Write { table, address, stride, words } => {
            let start = in_slot(*address, *stride, slot);
            let span = profile.span_of(*table, start, words.len());
            let words: Vec<u16> = words.iter().map(|word| word.at(time)).collect();
            let mut cells = Image::default();
            cells.fill(span, &words, Moment::ORIGIN);
            for field in &command.fields {
                fill_field(profile, field.at(slot), image, &mut cells);
            }
            profile.line.write_request(span, cells.words_or_zero(span, words.len() as u16 / span.count))
        }
    }
}

fn in_slot(address: u16, stride: u16, slot: u16) -> u16 {
    address.wrapping_add(stride.wrapping_mul(slot.saturating_sub(1)))
}

/// A field keeps the value that `held` has, if the profile allows that value, and otherwise takes its default.
fn fill_field(profile: &Profile, id: PointId, held: &Image, cells: &mut Image) {
    let point = profile.point(id);
    let decoder = Decoder::new(profile, held);
    if let Some(held) = decoder.held(id)
        && held.value != Value::NoReading
        && decoder.objection(id, &held.value).is_none()
    {
        point.put(cells, held.code);
    } else if let Some(default) = point.default() {
        // The loader has checked the default.
        let _ = own_setting(profile, id, default, cells);
    }
}

fn choice_code(choices: &[Choice], text: &str) -> Result<u64, EncodeError> {
    if let Some(choice) = choices.iter().find(|choice| is_named(choice, text)) {
        return Ok(choice.code);
    }
    let labels = choices.iter().map(|choice| &choice.label.en);
    // A number that is spelt nearly the same is no near miss: 500 V is not a slip for 5000 V.
    let are_numbers = choices[0].value.number().is_some();
    let hint = if are_numbers { Hint::listing(labels) } else { suggest(text, labels) };
    Err(EncodeError::UnknownChoice { text: text.to_owned(), hint })
}

/// A quantity may be typed with any prefix, and a name in either language.
fn is_named(choice: &Choice, text: &str) -> bool {
    if let Value::Number(number) = choice.value {
        return Quantity::parse(text, number.unit()).is_ok_and(|typed| typed == number);
    }
    let name = fold(text);
    fold(&choice.label.en) == name || fold(&choice.label.zh) == name
}

fn bit_code(text: &str) -> Result<u64, EncodeError> {
    match fold(text).as_str() {
        "on" | "true" | "1" | "开" => Ok(1),
        "off" | "false" | "0" | "关" => Ok(0),
        _ => Err(EncodeError::UnknownChoice { text: text.to_owned(), hint: Hint::listing(["on", "off"]) }),
    }
}

fn number_code(profile: &Profile, id: PointId, text: &str, image: &Image) -> Result<u64, EncodeError> {
    let point = profile.point(id);
    let decoder = Decoder::new(profile, image);
    let first = decoder.case(point, None).ok_or(EncodeError::NotInThisMode)?;
    if point.selector.is_some() || point.spec.cases.len() == 1 {
        return code_in_case(profile, id, first, text, image);
    }
    // The code picks its own case, so the instrument would read one that falls in another case at another scale.
    for case in &point.spec.cases {
        if let Ok(code) = code_in_case(profile, id, case, text, image)
            && decoder.case(point, Some(code)).is_some_and(|picked| std::ptr::eq(picked, case))
        {
            return Ok(code);
        }
    }
    code_in_case(profile, id, first, text, image)?;
    Err(EncodeError::InNoCase { model: profile.model.clone(), text: text.to_owned() })
}

fn code_in_case(profile: &Profile, id: PointId, case: &Case, text: &str, image: &Image) -> Result<u64, EncodeError> {
    let point = profile.point(id);
    let quantity = Quantity::parse_for(text, case.scale)?;
    let range = Limits { min: case.min, max: case.max };
    if let Some(objection) = Decoder::new(profile, image).objection_within(range, quantity) {
        return Err(objection.into());
    }
    let misfit = match case.encode(point.spec.kind, point.spec.bits, quantity) {
        Ok(code) => return Ok(code),
        Err(misfit) => misfit,
    };
    let model = profile.model.clone();
    let text = text.to_owned();
    Err(match misfit {
        Misfit::Between(low, high) => EncodeError::TooFine { model, text, low: low.into(), high: high.into() },
        Misfit::Beyond(last) if last.number().is_some_and(|last| quantity < last) => {
            EncodeError::BelowRegister { model, text, least: last }
        }
        Misfit::Beyond(last) => EncodeError::AboveRegister { model, text, most: last },
    })
}
