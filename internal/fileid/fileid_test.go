package fileid

import (
	"fmt"
	"testing"

	"tipsim/internal/record"
)

// Each is host|socket|path|coding of cards|coding of lines, or "" if refused.
var examples = map[string]string{
	"H70002":                "|458754||T|T",
	" d 9000 : ":            "|9000||N|A",
	"O20 , x2328:e":         "O20|9000||NE|AE",
	"10.0.0.1,9000:AE":      "10.0.0.1|9000||AE|AE",
	"[::1],9000":            "[::1]|9000||T|T",
	":E/.sysprinter":        "|0|.sysprinter|NE|AE",
	"HOSTB:NE/my.savepunch": "HOSTB|0|my.savepunch|NE|NE",
	"[127.0.0.1:21]/a:b/c ": "[127.0.0.1:21]|0|a:b/c|N|A",
	"16:t//tmp/My Deck":     "16|0|/tmp/My Deck|T|T",
	"":                      "",
	"my.deck":               "",
	"HOSTB/":                "",
	"9000:EA":               "",
	"O9":                    "",
	"-1":                    "",
	"4294967296":            "",
	"A B/c":                 "",
	"H/a\r\nDELE b":         "",
}

func TestParse(t *testing.T) {
	for text, want := range examples {
		got := ""
		if id, err := Parse(text); err == nil {
			got = fmt.Sprintf("%s|%d|%s|%s|%s", id.Host, id.Socket, id.Path, id.Coding(record.Cards), id.Coding(record.Lines))
		}
		if got != want {
			t.Errorf("%q = %q, want %q", text, got, want)
		}
	}
}

func FuzzFileID(f *testing.F) {
	for text := range examples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		id, err := Parse(text)
		if err != nil {
			return
		}
		if again, err := Parse(id.String()); err != nil || again != id {
			t.Errorf("%q is written %q, which reads as %+v, %v", text, id, again, err)
		}
	})
}
