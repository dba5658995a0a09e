package sort

import (
	"math/big"

	"tipsim/internal/ebcdic"
)

type fieldFormat string

const (
	character fieldFormat = "CH"
	zoned     fieldFormat = "ZD"
	packed    fieldFormat = "PD"
	unsigned  fieldFormat = "BI"
	signed    fieldFormat = "FI"
)

var formats = []fieldFormat{character, zoned, packed, unsigned, signed}

type field struct {
	offset, length int
	format         fieldFormat
}

// A Layout says how to find fields in records.
type Layout struct {
	Length  int  // of every record, or 0
	Varying bool // positions count the 4 bytes that would hold a record's length
	// Binary, if set, undoes a translation that packed and binary fields have
	// suffered along with the text around them.
	Binary *[256]byte
}

// appendBytes adds a field. Past the end of a short record it is blank.
func (f field) appendBytes(dst, rec []byte, l Layout) []byte {
	start, offset := len(dst), f.offset
	if l.Varying {
		offset = max(offset-4, 0)
	}
	dst = ebcdic.Pad(append(dst, rec[min(offset, len(rec)):min(offset+f.length, len(rec))]...), start+f.length)
	if l.Binary != nil && f.format != character && f.format != zoned {
		for i := start; i < len(dst); i++ {
			dst[i] = l.Binary[dst[i]]
		}
	}
	return dst
}

// appendKey adds length+1 bytes that are in the order of the field's values.
func (f field) appendKey(dst, rec []byte, l Layout) []byte {
	start := len(dst)
	dst = f.appendBytes(append(dst, 1), rec, l)
	value := dst[start+1:]
	switch f.format {
	case signed:
		value[0] ^= 0x80
	case zoned, packed:
		if f.stripSign(value) {
			dst[start] = 0
			invert(value)
		}
	}
	return dst
}

// stripSign leaves only the digits of a decimal field, and reports whether it
// was below zero.
func (f field) stripSign(value []byte) (negative bool) {
	last := len(value) - 1
	sign := value[last] >> 4
	if f.format == packed {
		sign, value[last] = value[last]&0x0F, value[last]&0xF0
	}
	var digits byte
	for i := range value {
		if f.format == zoned {
			value[i] &= 0x0F
		}
		digits |= value[i]
	}
	return digits != 0 && (sign == 0xD || sign == 0xB)
}

func invert(b []byte) {
	for i := range b {
		b[i] = ^b[i]
	}
}

// number returns the value of a numeric field.
func (f field) number(rec []byte, l Layout) *big.Int {
	value, n := f.appendBytes(nil, rec, l), new(big.Int)
	if f.format == unsigned || f.format == signed {
		if n.SetBytes(value); f.format == signed && value[0] >= 0x80 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
		}
		return n
	}
	negative := f.stripSign(value)
	ten, digit := big.NewInt(10), new(big.Int)
	push := func(d byte) { n.Add(n.Mul(n, ten), digit.SetInt64(int64(d))) }
	for i, b := range value {
		if f.format == packed {
			push(b >> 4)
		}
		if f.format == zoned || i < len(value)-1 {
			push(b & 0x0F)
		}
	}
	if negative {
		n.Neg(n)
	}
	return n
}
