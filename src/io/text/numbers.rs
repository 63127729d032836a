//! Numbers as people and spreadsheets write them.

/// Which decimal marks a file is seen to use. They settle whether `1,234` is near 1 or near 1000.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marks {
    point: bool,
    comma: bool,
}

#[derive(Debug, PartialEq)]
pub(super) enum Fault {
    NoNumber,
    Ambiguous,
}

impl Marks {
    pub(super) fn seen_in<'a>(fields: impl Iterator<Item = &'a [u8]>, delimiter: u8) -> Self {
        let (mut point, mut comma) = (false, false);
        for field in fields.map(String::from_utf8_lossy) {
            let digits = field.trim_matches(|c: char| !c.is_ascii_digit() && c != '.' && c != ',');
            let mark = sure_mark(digits);
            (point, comma) = (point || mark == Some('.'), comma || mark == Some(','));
        }
        // Semicolons are for where commas are decimal, so there a point must prove itself.
        Self { point: point || (!comma && delimiter != b';'), comma }
    }

    pub(super) fn point_is_decimal(self) -> bool {
        self.point && !self.comma
    }

    /// Also reads `25%`, `1/3`, `(5)` for −5, a currency sign, and digits in groups of three.
    pub(super) fn parse(self, text: &str) -> Result<f64, Fault> {
        let text = text.replace('−', "-").replace('∞', "inf").replace(['$', '€', '£', '¥'], "");
        let text = text.trim();
        if let Some(percent) = text.strip_suffix('%') {
            return Ok(self.signed(percent.trim_end())? / 100.0);
        } else if let Some(debt) = text.strip_prefix('(').and_then(|text| text.strip_suffix(')')) {
            return self.unsigned(debt.trim()).map(|size| -size);
        }
        let Some((above, below)) = text.split_once('/') else { return self.signed(text) };
        let (above, below) = (self.signed(above.trim_end())?, self.unsigned(below.trim_start())?);
        if below > 0.0 { Ok(above / below) } else { Err(Fault::NoNumber) }
    }

    pub(super) fn signed(self, text: &str) -> Result<f64, Fault> {
        match text.strip_prefix('-') {
            Some(size) => self.unsigned(size.trim_start()).map(|size| -size),
            None => self.unsigned(text.strip_prefix('+').unwrap_or(text)),
        }
    }

    fn unsigned(self, text: &str) -> Result<f64, Fault> {
        let (whole, rest) = match self.decimal_mark(text)?.and_then(|mark| text.rsplit_once(mark)) {
            Some((whole, fraction)) => (whole, format!(".{fraction}")),
            None => (text, String::new()),
        };
        let is_separator = |c: char| c.is_whitespace() || ".,'’".contains(c);
        let whole = match whole.chars().find(|&c| is_separator(c)) {
            Some(separator) if is_grouped(whole, separator) => whole.replace(separator, ""),
            Some(_) => return Err(Fault::NoNumber),
            None => whole.to_owned(),
        };
        let number =
            (!whole.starts_with(['+', '-'])).then(|| fast_float2::parse(whole + &rest).ok());
        number.flatten().ok_or(Fault::NoNumber)
    }

    fn decimal_mark(self, text: &str) -> Result<Option<char>, Fault> {
        match (sure_mark(text), text.matches(['.', ',']).collect::<Vec<_>>().as_slice()) {
            (None, ["." | ","]) if self.point == self.comma => Err(Fault::Ambiguous),
            (None, ["."]) if self.point => Ok(Some('.')),
            (None, [","]) if self.comma => Ok(Some(',')),
            (mark, _) => Ok(mark),
        }
    }
}

/// The last point or comma, unless it may be one that separates thousands.
fn sure_mark(text: &str) -> Option<char> {
    let mark = text.chars().rfind(|c| ".,".contains(*c))?;
    (text.matches(mark).count() == 1 && !is_grouped(text, mark)).then_some(mark)
}

fn is_grouped(text: &str, separator: char) -> bool {
    let is_group = |(index, group): (usize, &str)| {
        let fits = if index == 0 {
            (1..=3).contains(&group.len()) && !group.starts_with('0')
        } else {
            group.len() == 3
        };
        fits && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    text.split(separator).enumerate().all(is_group)
}
