//! Settings as they are gathered from a plan and a profile.

use crate::document::{Diagnostic, Node};
use crate::profile::{Constant, EncodeError, Image, PointId, Profile, Setting, encode};
use crate::quantity::Value;

pub struct Draft<'a> {
    profile: &'a Profile,
    pub settings: Vec<Setting>,
    /// The registers that the settings make. An earlier setting, such as a mode, can give a later one its unit.
    pub image: Image,
}

impl<'a> Draft<'a> {
    pub fn new(profile: &'a Profile) -> Self {
        Self { profile, settings: Vec::new(), image: Image::default() }
    }

    /// Sets a point to a value that the plan gives.
    pub fn set_given(&mut self, id: PointId, given: &Node) -> Result<Value, Diagnostic> {
        self.set(id, given.text()?).map_err(|why| given.invalid(why))
    }

    /// Sets a point to a value that the profile gives, for which the plan has no line to blame.
    pub fn set_default(&mut self, id: PointId, default: &str) -> Result<Value, Diagnostic> {
        self.set(id, default).map_err(Diagnostic::unplaced)
    }

    /// Sets a point to what the plan gives, or else to the point's own default.
    pub fn set_given_or_default(&mut self, id: PointId, given: Option<&Node>) -> Result<Value, Diagnostic> {
        match given {
            Some(given) => self.set_given(id, given),
            None => self.set_default(id, self.profile.point(id).default().unwrap_or_default()),
        }
    }

    pub fn set_zero(&mut self, id: PointId) {
        self.settings.push(encode::zero(self.profile, id, &mut self.image));
    }

    pub fn set_constant(&mut self, constant: &Constant, slot: u16) -> Result<(), Diagnostic> {
        self.set_default(constant.point(slot), &constant.text)?;
        Ok(())
    }

    pub fn set_constants(&mut self, constants: &[Constant], slot: u16) -> Result<(), Diagnostic> {
        for constant in constants {
            self.set_constant(constant, slot)?;
        }
        Ok(())
    }

    fn set(&mut self, id: PointId, text: &str) -> Result<Value, EncodeError> {
        let setting = encode::setting(self.profile, id, text, &mut self.image)?;
        let value = setting.value.clone();
        self.settings.push(setting);
        Ok(value)
    }
}
