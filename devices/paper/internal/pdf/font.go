package pdf

import (
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"

	"golang.org/x/image/font/gofont/gomono"
	"golang.org/x/image/font/sfnt"
)

const (
	advance = 0.6    // of every glyph in Go Mono, in ems
	lastCID = 0xFFFF // the second font's codes are those of Unicode, up to here
)

// fonts are two views of one embedded Go Mono. Latin has a byte a character and
// covers the EBCDIC code pages; Wide has two, and is written only if needed.
type fonts struct {
	file        *file
	descriptor  ref
	latin, wide ref
}

var (
	packedFont     = packOnce(func() []byte { return gomono.TTF })
	packedGlyphMap = packOnce(glyphMap)
)

func embedFonts(f *file) *fonts {
	program := f.packedStream(fmt.Sprint("/Length1 ", len(gomono.TTF)), packedFont())
	const fixedPitchNonSymbolic = 1 | 32
	descriptor := f.dict(f.newRef(), "/Type/FontDescriptor/FontName/GoMono/Flags %d/FontBBox[0 -211 600 945]"+
		"/ItalicAngle 0/Ascent 800/Descent -211/CapHeight 723/StemV 80/FontFile2 %v", fixedPitchNonSymbolic, program)
	latin := f.dict(f.newRef(), "/Type/Font/Subtype/TrueType/BaseFont/GoMono/Encoding/WinAnsiEncoding"+
		"/FirstChar 32/LastChar 255/Widths[%s]/FontDescriptor %v", strings.Repeat("600 ", 224), descriptor)
	return &fonts{file: f, descriptor: descriptor, latin: latin}
}

// names returns the entries of the font resource dictionary.
func (fs *fonts) names(withWide bool) string {
	if !withWide {
		return fmt.Sprint("/Latin ", fs.latin)
	}
	if fs.wide == 0 {
		f := fs.file
		glyphs := f.dict(f.newRef(), "/Type/Font/Subtype/CIDFontType2/BaseFont/GoMono/DW 600/FontDescriptor %v/CIDToGIDMap %v"+
			"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>", fs.descriptor, f.packedStream("", packedGlyphMap()))
		fs.wide = f.dict(f.newRef(), "/Type/Font/Subtype/Type0/BaseFont/GoMono/Encoding/Identity-H/DescendantFonts[%v]/ToUnicode %v",
			glyphs, f.stream("", unicodeMap()))
	}
	return fmt.Sprintf("/Latin %v/Wide %v", fs.latin, fs.wide)
}

// glyphMap lists the glyph of each code. A character that the font lacks gets
// glyph 0, a box, and can still be searched for and copied.
func glyphMap() []byte {
	face, err := sfnt.Parse(gomono.TTF)
	if err != nil {
		panic(err) // the font is compiled in
	}
	var buf sfnt.Buffer
	table := make([]byte, 0, 2*(lastCID+1))
	for r := range rune(lastCID + 1) {
		glyph, _ := face.GlyphIndex(&buf, r)
		table = binary.BigEndian.AppendUint16(table, uint16(glyph))
	}
	return table
}

// unicodeMap says that each code is itself. A range may span only one high byte.
func unicodeMap() []byte {
	cmap := []byte("/CIDInit/ProcSet findresource begin 12 dict begin begincmap\n" +
		"/CIDSystemInfo<</Registry(Adobe)/Ordering(UCS)/Supplement 0>>def\n" +
		"/CMapName/Adobe-Identity-UCS def/CMapType 2 def\n1 begincodespacerange<0000><FFFF>endcodespacerange\n")
	for r := rune(0); r < lastCID; r += 0x100 {
		if !utf16.IsSurrogate(r) {
			cmap = fmt.Appendf(cmap, "1 beginbfrange<%04X><%04X><%04X>endbfrange\n", r, r+0xFF, r)
		}
	}
	return append(cmap, "endcmap CMapName currentdict/CMap defineresource pop end end\n"...)
}
