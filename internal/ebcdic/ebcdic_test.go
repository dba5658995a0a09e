package ebcdic

import (
	"bytes"
	"errors"
	"testing"

	"pgregory.net/rapid"
)

func TestEveryByteSurvivesText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		page := rapid.SampledFrom(pages).Draw(t, "page")
		codes := rapid.SliceOf(rapid.Byte()).Draw(t, "codes")
		got, err := page.AppendEBCDIC(nil, page.AppendUTF8(nil, codes))
		if err != nil || !bytes.Equal(got, codes) {
			t.Fatalf("got % X, %v", got, err)
		}
	})
}

func TestKnownCodes(t *testing.T) {
	for _, c := range []struct{ page, text, want string }{
		{"", "Z=X||Y ¬¢", "\xE9\x7E\xE7\x4F\x4F\xE8\x40\x5F\x4A"},
		{"37", "\xAC\xA2", "\x5F\x4A"}, // Latin-1
		{"IBM-1047", "[]^", "\xAD\xBD\x5F"},
		{"cp1140", "€", "\x9F"},
		{"Hercules", "[]^|", "\xAD\xBD\x5F\x6A"},
	} {
		page, err := Lookup(c.page)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := page.AppendEBCDIC(nil, []byte(c.text)); err != nil || string(got) != c.want {
			t.Errorf("%s %q = % X, %v; want % X", page, c.text, got, err, c.want)
		}
	}
	if _, err := Lookup("500"); err == nil {
		t.Error("code page 500 was found")
	}
}

func TestMissingCodeNamesItsColumn(t *testing.T) {
	_, err := CP037.AppendEBCDIC([]byte("prefix"), []byte("5¢ — x"))
	if e, ok := errors.AsType[*NoCodeError](err); !ok || e.Column != 4 || e.Char != '—' {
		t.Errorf("got %v", err)
	}
}

func TestPadAndTrim(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		codes := rapid.SliceOf(rapid.Byte()).Draw(t, "codes")
		width := rapid.IntRange(0, 600).Draw(t, "width")
		padded := Pad(bytes.Clone(codes), width)
		if len(padded) != max(width, len(codes)) || !bytes.Equal(TrimBlanks(padded), bytes.TrimRight(codes, "\x40")) {
			t.Fatalf("padded to % X", padded)
		}
	})
}
