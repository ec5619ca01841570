//! The quantization and Huffman tables that a JPEG defines ahead of its scan.

use std::sync::Arc;

/// Where each coefficient, in the order of the file, stands in its block.
pub const ZIGZAG: [u8; 64] = {
    let (mut order, mut index, mut diagonal) = ([0; 64], 0, 0);
    while diagonal < 15 {
        let mut step = 0;
        while step <= diagonal {
            let row = if diagonal % 2 == 1 { step } else { diagonal - step };
            if row < 8 && diagonal - row < 8 {
                order[index] = row * 8 + diagonal - row;
                index += 1;
            }
            step += 1;
        }
        diagonal += 1;
    }
    order
};

/// Each method that adds one gives `None` for a malformed segment.
#[derive(Clone, Default)]
pub struct Tables {
    /// In the order of a block's rows.
    pub quantization: [Option<[u16; 64]>; 4],
    pub dc: [Option<Arc<Huffman>>; 4],
    pub ac: [Option<Arc<Huffman>>; 4],
    /// MCUs between two restart markers; 0 if there are none.
    pub restart_interval: u16,
}

impl Tables {
    pub fn add_quantization(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&kind, rest)) = body.split_first() {
            let (width, mut table) = (if kind < 16 { 1 } else { 2 }, [0; 64]);
            let values;
            (values, body) = rest.split_at_checked(64 * width)?;
            for (value, place) in values.chunks(width).zip(ZIGZAG) {
                table[usize::from(place)] =
                    value.iter().fold(0, |high, &low| high << 8 | u16::from(low));
            }
            *self.quantization.get_mut(usize::from(kind & 15))? = Some(table);
        }
        Some(())
    }

    pub fn add_huffman(&mut self, mut body: &[u8]) -> Option<()> {
        while let Some((&kind, rest)) = body.split_first() {
            let (counts, rest) = rest.split_first_chunk::<16>()?;
            let symbols;
            (symbols, body) =
                rest.split_at_checked(counts.iter().map(|&n| usize::from(n)).sum())?;
            let is_ac = kind >= 16;
            let tables = if is_ac { &mut self.ac } else { &mut self.dc };
            // A table that no scan uses may be nonsense.
            *tables.get_mut(usize::from(kind & 15))? =
                Huffman::new(counts, symbols, is_ac).map(Arc::new);
        }
        Some(())
    }

    pub fn set_restart_interval(&mut self, body: &[u8]) -> Option<()> {
        self.restart_interval = u16::from_be_bytes(body.try_into().ok()?);
        Some(())
    }
}

/// Codes of up to this many bits are found in one look-up.
const SHORT_BITS: u32 = 11;

/// What a code stands for, laid out so that the decoder's loop has no branch but its exit.
#[derive(Clone, Copy)]
#[repr(align(4))]
pub struct Symbol {
    /// The bits of the code, and of the coefficient that follows it.
    pub length: u8,
    /// From the last coefficient to this one; or a constant that leads past the end of any block.
    pub step: u8,
    /// A one for each bit of the coefficient.
    pub mask: u16,
}

impl Symbol {
    pub const END_OF_BLOCK: u8 = 128;
    /// The step of a code that needs [`Huffman::long`].
    pub const LONG: u8 = 192;

    fn new(code_length: u32, byte: u8, is_ac: bool) -> Option<Self> {
        let (run, size) = (byte >> 4, byte & 15);
        let step = match (is_ac, run, size) {
            (false, 1.., _) => return None,
            (true, ..15, 0) => Self::END_OF_BLOCK,
            _ => run + 1,
        };
        Some(Self { length: code_length as u8 + size, step, mask: (1 << size) - 1 })
    }
}

pub struct Huffman {
    short: [Symbol; 1 << SHORT_BITS],
    /// The longer codes in order, each with the last 16 bits that start with it.
    long: Vec<(u16, Symbol)>,
}

impl Huffman {
    fn new(counts: &[u8; 16], symbols: &[u8], is_ac: bool) -> Option<Self> {
        let unknown = Symbol { length: 0, step: Symbol::LONG, mask: 0 };
        let mut table = Self { short: [unknown; _], long: Vec::new() };
        let lengths = (1..).zip(counts).flat_map(|(length, &n)| (0..n).map(move |_| length));
        let mut start = 0_usize;
        for (length, &byte) in lengths.zip(symbols) {
            let (symbol, end) = (Symbol::new(length, byte, is_ac)?, start + (1 << (16 - length)));
            let last = u16::try_from(end - 1).ok()?;
            if length <= SHORT_BITS {
                table.short[start >> (16 - SHORT_BITS)..end >> (16 - SHORT_BITS)].fill(symbol);
            } else {
                table.long.push((last, symbol));
            }
            start = end;
        }
        Some(table)
    }

    /// The symbol that `bits` starts with, from its highest bit.
    #[inline(always)]
    pub fn short(&self, bits: u64) -> Symbol {
        self.short[(bits >> (64 - SHORT_BITS)) as usize]
    }

    /// The same where that is [`Symbol::LONG`]; `None` if no code starts so.
    #[cold]
    pub fn long(&self, bits: u64) -> Option<Symbol> {
        self.long.iter().find(|(last, _)| (bits >> 48) as u16 <= *last).map(|entry| entry.1)
    }
}
