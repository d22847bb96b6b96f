//! The ways to write "missing".

const USUAL: [&str; 11] =
    ["NA", "NaN", "N/A", "#N/A", "null", "None", "?", ".", "-", "<NA>", "\\N"];

#[derive(Clone, Debug)]
pub(crate) struct Markers {
    words: Vec<String>,
    numbers: Vec<f64>,
}

impl Markers {
    pub fn new(extra: &[String]) -> Self {
        let words: Vec<String> = extra.iter().map(|word| word.trim().to_lowercase()).collect();
        let numbers = words.iter().filter_map(|word| word.replace(',', ".").parse::<f64>().ok());
        // A marker such as -999.9 is another number once it has been stored in 32 bits.
        let numbers = numbers.flat_map(|number| [number, f64::from(number as f32)]).collect();
        Self { words, numbers }
    }

    pub fn is_usual(text: &[u8]) -> bool {
        text.is_empty() || USUAL.iter().any(|usual| text.eq_ignore_ascii_case(usual.as_bytes()))
    }

    pub fn has_word(&self, text: &str) -> bool {
        Self::is_usual(text.as_bytes())
            || (!self.words.is_empty() && self.words.contains(&text.to_lowercase()))
    }

    #[inline]
    pub fn has_number(&self, value: f64) -> bool {
        !self.numbers.is_empty() && self.numbers.contains(&value)
    }
}
