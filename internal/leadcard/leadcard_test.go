package leadcard

import (
	"fmt"
	"strings"
	"testing"

	"tipsim/internal/ebcdic"
)

func punch(t *testing.T, text string) []byte {
	t.Helper()
	card, err := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return ebcdic.Pad(card, 80)
}

func TestIs(t *testing.T) {
	for text, want := range map[string]bool{
		"/*LOGON A B C": true, "/*logon a b": true, "/*LOGON": true, "/*LOGON\u00A0A": true, "/*LOGON,A": true,
		"/*LOGONS A B": false, " /*LOGON A B": false, "//LOGON JOB": false, "/*": false, "": false,
	} {
		if got := Is(punch(t, text)); got != want {
			t.Errorf("Is(%q) = %v", text, got)
		}
	}
}

func TestParse(t *testing.T) {
	long := strings.Repeat("x", 68)
	for text, want := range map[string]Logon{
		"/*LOGON HOSTB ann Secret":                       {"HOSTB", "ann", "Secret"},
		"/*logon   16   ann":                             {"16", "ann", ""},
		"  /*LOGON\u00A0H\u00A0ann\u00A0pw":              {"H", "ann", "pw"},
		"/*LOGON H ann two words":                        {"H", "ann", "two words"},
		fmt.Sprintf("%-72s00000010", "/*LOGON H ann pw"): {"H", "ann", "pw"},
		"/*LOGON H a " + long:                            {"H", "a", long},
	} {
		if got, err := Parse(punch(t, text), ebcdic.CP037); got != want || err != nil {
			t.Errorf("Parse(%q) = %v, %v", text, got, err)
		}
	}
	if _, err := Parse(punch(t, "/*LOGON H,ann,secret"), ebcdic.CP037); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("a card with commas gave %v", err)
	}
}
