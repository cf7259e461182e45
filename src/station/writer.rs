//! Writing points that a user names, and reading them back.

use super::cycle::points;
use super::guard::Permit;
use super::reader::Purpose;
use super::trouble::{LineTrouble, Misuse, Obstacle};
use super::{Confirmation, Station, Trouble};
use crate::id::InstrumentId;
use crate::modbus::{Address, Request};
use crate::profile::{Access, Effect, Image, PointId, Profile, Setting};
use crate::text::list;

/// Turns typed values into settings. A point that picks another's unit is set first.
fn settings(profile: &Profile, values: &[(PointId, &str)], image: &Image) -> Result<Vec<Setting>, Trouble> {
    let (mut image, mut values) = (image.clone(), values.to_vec());
    values.sort_by_key(|(id, _)| profile.point(*id).selector.is_some());
    let setting = |(id, text): (PointId, &str)| {
        let name = &profile.point(id).name;
        let setting = crate::profile::encode::setting(profile, id, text, &mut image);
        setting.map_err(|why| Misuse::BadValue { point: name.clone(), why: Box::new(why) }.into())
    };
    values.into_iter().map(setting).collect()
}

impl Station {
    /// Checks all that can be checked without the instrument. Says whether the write needs confirming.
    pub fn check_write(&self, device: InstrumentId, values: &[(String, String)]) -> Result<bool, Trouble> {
        let profile = self.devices[device].profile();
        let values = Self::named(profile, values)?;
        let plain: Vec<_> = values.iter().copied().filter(|(id, _)| profile.point(*id).selector.is_none()).collect();
        let writes = profile.writes(&settings(profile, &plain, &Image::default())?, &Image::default(), true);
        // A confirmation that is never used shows what the guard would say after a yes.
        let supposed = self.controls.confirm();
        let check = |write: &Request| self.guard.check(&self.devices[device], write, Permit::Confirmed(&supposed));
        let effects = writes.iter().map(check).collect::<Result<Vec<_>, _>>()?;
        Ok(effects.contains(&Effect::Confirm)
            || values.iter().any(|(id, _)| profile.point(*id).access == Access::Confirm))
    }

    fn named<'a>(profile: &Profile, values: &'a [(String, String)]) -> Result<Vec<(PointId, &'a str)>, Trouble> {
        let mut named: Vec<(PointId, &str)> = Vec::new();
        for (name, text) in values {
            let id = profile.find(name).map_err(Misuse::UnknownName)?;
            let name = &profile.point(id).name;
            if profile.point(id).access == Access::ReadOnly {
                return Err(Misuse::ReadOnlyPoint { point: name.clone() }.into());
            }
            if named.iter().any(|(known, _)| *known == id) {
                return Err(Misuse::PointGivenTwice { point: name.clone() }.into());
            }
            named.push((id, text));
        }
        Ok(named)
    }

    /// Nothing is written unless every value is good. Returns the settings, as read back.
    pub fn write(
        &mut self,
        device: InstrumentId,
        values: &[(String, String)],
        confirmation: Option<&Confirmation>,
    ) -> Result<Vec<Setting>, Trouble> {
        self.check_write(device, values)?;
        let profile = self.devices[device].instrument.profile.clone();
        let (values, permit) = (Self::named(&profile, values)?, confirmation.map_or(Permit::None, Permit::Confirmed));
        let blocks: Vec<_> = values.iter().filter_map(|(id, _)| profile.block_of(profile.point(*id).span)).collect();
        let mut saves: Vec<&str> =
            blocks.iter().filter_map(|block| Some(profile.command(block.save?).name.as_str())).collect();
        saves.sort_unstable();
        saves.dedup();
        // What must be known first: the rest of a register or of a whole block, and what a save writes again.
        let mut context: Vec<PointId> = values.iter().map(|(id, _)| *id).collect();
        context.extend(blocks.iter().filter(|block| block.whole).flat_map(|block| &block.points));
        context.extend(
            saves
                .iter()
                .filter_map(|name| profile.command_named(name))
                .flat_map(|save| &save.fields)
                .map(|field| field.at(1)),
        );
        self.read(device, &context, Purpose::Needed)?;
        let mut all = settings(&profile, &values, &self.devices[device].image)?;
        all.extend(crate::profile::entailed(&profile, &all, &self.devices[device].image).map_err(Misuse::UnusedPoint)?);
        for write in profile.writes(&all, &self.devices[device].image, true) {
            self.guard.check(&self.devices[device], &write, permit)?;
        }
        self.check_is_off(device)?;
        let is = |id: Option<PointId>| move |setting: &&Setting| Some(setting.point) == id;
        let group = all.iter().find(is(profile.tester.as_ref().and_then(|tester| tester.group())));
        let (address, baud) =
            (all.iter().find(is(profile.line.address_point)), all.iter().find(is(profile.line.baud_point)));
        self.check_move(device, address, baud)?;
        // The other settings belong to the group, so it goes first. A new address or rate goes last.
        if let Some(group) = group {
            self.select(device, group, Purpose::Needed)?;
            self.read(device, &context, Purpose::Needed)?;
        }
        let rest: Vec<Setting> =
            all.iter().filter(|&setting| ![group, address, baud].contains(&Some(setting))).cloned().collect();
        for write in profile.writes(&rest, &self.devices[device].image, true) {
            self.send_and_doubt(device, &write, permit)?;
        }
        for name in saves {
            // A save may carry settings, and must carry the new ones even if the instrument still shows the old.
            let mut image = (*self.devices[device].image).clone();
            rest.iter().for_each(|setting| profile.point(setting.point).put(&mut image, setting.code));
            let save =
                profile.command_named(name).map(|save| profile.request(save, 1, &image, jiff::civil::DateTime::ZERO));
            save.map_or(Ok(()), |save| self.send(device, &save, Permit::None, Purpose::Needed).map(drop))?;
        }
        self.read(device, &points(&rest), Purpose::Needed)?;
        self.compare(device, &rest)?;
        for setting in [address, baud].into_iter().flatten() {
            self.move_instrument(device, setting, permit)?;
        }
        let shown = || {
            list(all.iter().map(|setting| {
                format!("{} = {}", profile.point(setting.point).name, profile.point(setting.point).show(&setting.value))
            }))
        };
        self.reporter.note(text!("station.wrote", name = self.devices[device].instrument.title(), what = shown()));
        Ok(all)
    }

    /// A running tester might apply a new voltage that nobody has confirmed.
    fn check_is_off(&mut self, device: InstrumentId) -> Result<(), Trouble> {
        let status = self.devices[device].tester().map(|tester| tester.status_points()).unwrap_or_default();
        match self.read(device, &status, Purpose::Needed) {
            // With a status that the profile has wrong, settings must still be open to a person who commissions it.
            Ok(()) | Err(Trouble::Line(LineTrouble::Exception(_))) => {}
            Err(trouble) => return Err(trouble),
        }
        let device = &self.devices[device];
        match device.running().next() {
            Some(channel) => Err(Obstacle::WriteWhileLive(device.output_name(channel)).into()),
            None => Ok(()),
        }
    }

    /// A new address or rate must not cut off another instrument.
    fn check_move(
        &self,
        device: InstrumentId,
        address: Option<&Setting>,
        baud: Option<&Setting>,
    ) -> Result<(), Trouble> {
        let mut others = InstrumentId::enumerate(&self.devices)
            .filter(|(index, _)| *index != device)
            .map(|(_, other)| &other.instrument);
        if let Some(other) =
            others.clone().find(|other| address.is_some_and(|address| number(address) == u32::from(other.address.0)))
        {
            return Err(Misuse::AddressTaken { address: other.address, by: other.name.clone() }.into());
        }
        match others.next().filter(|_| baud.is_some_and(|baud| number(baud) != self.guard.settings().baud)) {
            Some(other) => Err(Misuse::BaudShared { with: other.name.clone() }.into()),
            None => Ok(()),
        }
    }

    /// Writes a new address or rate and follows the instrument there. If it is not there, goes back.
    fn move_instrument(&mut self, device: InstrumentId, setting: &Setting, permit: Permit) -> Result<(), Trouble> {
        let profile = self.devices[device].instrument.profile.clone();
        let old = (self.devices[device].instrument.address, self.guard.settings().baud);
        let new = match Some(setting.point) == profile.line.address_point {
            true => (Address(number(setting) as u8), old.1),
            false => (old.0, number(setting)),
        };
        for write in profile.writes(std::slice::from_ref(setting), &self.devices[device].image, true) {
            // The reply may be lost although the instrument has moved, and then a second try would reach nobody.
            match self.send(device, &write, permit, Purpose::Stop) {
                Ok(_)
                | Err(Trouble::Line(LineTrouble::Silent(_) | LineTrouble::Garbled(_) | LineTrouble::OnlyEcho(_))) => {}
                Err(trouble) => return Err(trouble),
            }
        }
        let mut found = Ok(());
        for (address, baud) in [new, old] {
            self.devices[device].instrument.address = address;
            found = self
                .guard
                .set_baud(baud)
                .map_err(|why| Obstacle::Port(why).into())
                .and_then(|()| self.read(device, &[setting.point], Purpose::Tidy));
            if found.is_ok() {
                break;
            }
        }
        self.reporter.mark_changed();
        found?;
        self.compare(device, std::slice::from_ref(setting))?;
        let instrument = &self.devices[device].instrument;
        let moved = text!(
            "station.moved",
            model = instrument.title(),
            address = instrument.address,
            baud = self.guard.settings().baud
        );
        self.reporter.note(moved);
        Ok(())
    }
}

fn number(setting: &Setting) -> u32 {
    setting.value.number().map_or(setting.code as u32, |number| number.to_f64() as u32)
}
