package decks

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"tipsim/internal/ebcdic"
)

// A Format is a layout of cards in a file.
type Format string

// The formats.
const (
	Text    Format = "text"    // a line a card
	ASCII80 Format = "ascii80" // 80-byte ASCII records
	EBCDIC  Format = "ebcdic"  // 80-byte EBCDIC records
	Bin     Format = "bin"     // SIMH and IBM 1130 column binary
	CBN     Format = "cbn"     // SIMH column binary with parity
	Octal   Format = "octal"   // SIMH ~raw lines
	H80     Format = "h80"     // Douglas Jones's card images; H82 is read too
)

var extensions = map[Format]string{
	Text: ".txt", ASCII80: ".a80", EBCDIC: ".ebc", Bin: ".bin", CBN: ".cbn", Octal: ".oct", H80: ".h80",
}

// FormatFor returns the format that a file of this name is written in.
func FormatFor(path string) Format {
	for format, extension := range extensions {
		if strings.EqualFold(filepath.Ext(path), extension) {
			return format
		}
	}
	return Text
}

// ParseFormat finds a format by its name or extension, in any letter case.
// The empty name gives the empty Format.
func ParseFormat(name string) (Format, error) {
	key := strings.TrimPrefix(strings.ToLower(name), ".")
	for format, extension := range extensions {
		if key == string(format) || key == extension[1:] {
			return format, nil
		}
	}
	if name == "" {
		return "", nil
	}
	return "", fmt.Errorf("unknown deck format %q: use text, ascii80, ebcdic, bin, cbn, octal or h80", name)
}

// Extension returns the format's file extension, with its dot.
func (f Format) Extension() string { return extensions[f] }

func parseKeypunch(name Keypunch) (Keypunch, error) {
	key := strings.NewReplacer("ibm", "", "-", "", "_", "", " ", "", "0", "").Replace(strings.ToLower(string(name)))
	switch {
	case name == "", key == "29":
		return IBM029, nil
	case key == "26":
		return IBM026, nil
	case key == "dec29", key == "dec":
		return DEC029, nil
	}
	return "", fmt.Errorf("unknown keypunch %q: use 029, 026 or dec029", name)
}

// Options say how a deck is read or written. The zero value reads any format,
// writes text, and changes nothing.
type Options struct {
	// Format overrides what a Reader would find, and is what a Writer writes.
	Format Format `yaml:"-"`
	// CodePage is "037" (the default), "1047", "1140" or "hercules".
	CodePage string   `yaml:"-"`
	Keypunch Keypunch `yaml:"keypunch"`

	// Truncate drops what lies past column 80; Wrap moves it to further cards.
	Truncate bool `yaml:"truncate"`
	Wrap     bool `yaml:"wrap"`
	// Substitute replaces a character or holes that have no code with a
	// look-alike, or else with a question mark.
	Substitute bool `yaml:"substitute"`
	// Upper reads lower-case letters as capitals, except on binary cards.
	Upper bool `yaml:"upper"`

	// Raw lets a Writer of Text keep a card that text cannot hold, such as one
	// of an object deck, as a ~raw line. It also has a card that the keypunch
	// cannot make punched in the EBCDIC card code, so that a Writer of any
	// format but ASCII80 takes every record.
	Raw bool `yaml:"-"`
	// Marks makes ReadImage return end-of-file marks. They are otherwise
	// skipped, and counted in Changes.
	Marks bool `yaml:"-"`
}

// Validate reports all that is wrong with o.
func (o Options) Validate() error {
	_, _, err := o.resolve()
	return err
}

// Code returns the characters and holes of o's keypunch and code page.
func (o Options) Code() (*Code, error) {
	_, code, err := o.resolve()
	return code, err
}

func (o Options) resolve() (Format, *Code, error) {
	format, formatErr := ParseFormat(string(o.Format))
	keypunch, keypunchErr := parseKeypunch(o.Keypunch)
	page, pageErr := ebcdic.Lookup(o.CodePage)
	var conflict error
	if o.Truncate && o.Wrap {
		conflict = errors.New("truncate and wrap cannot both be set")
	}
	if err := errors.Join(formatErr, keypunchErr, pageErr, conflict); err != nil {
		return "", nil, err
	}
	return format, newCode(keypunch, page), nil
}
