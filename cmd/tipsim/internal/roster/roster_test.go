package roster_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"tipsim/cmd/tipsim/internal/roster"
	"tipsim/internal/units"
)

var userPattern = regexp.MustCompile(`^[\w.-]+$`)

func read(text string) (roster.Roster, error) {
	return roster.Read(strings.NewReader(text), func(name string) (string, error) {
		if !userPattern.MatchString(name) {
			return "", fmt.Errorf("%q is not a user name", name)
		}
		return strings.ToLower(name), nil
	})
}

func TestRostersAsSpreadsheetsSaveThem(t *testing.T) {
	const clean = "user,name,operator,jobs,time,lines,storage\nada,Ada Lovelace,yes,5,90s,20000,1.5MiB\nloic,Loïc Pouzin,,,,,\n"
	want := []roster.Person{
		{User: "ada", FullName: "Ada Lovelace", Operator: true, Jobs: 5, Time: 90 * time.Second, Lines: 20000, Storage: 3 * units.MiB / 2},
		{User: "loic", FullName: "Loïc Pouzin"},
	}
	tabs := strings.NewReplacer(",", "\t", "\n", "\r\n").Replace(clean)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	windows, _ := charmap.Windows1252.NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean":           clean,
		"marked":          "\uFEFF" + clean,
		"UTF-16 and tabs": utf16,
		"Windows-1252":    windows,
		"decomposed":      norm.NFD.String(clean),
		"CR":              strings.ReplaceAll(clean, "\n", "\r"),
		"title":           "CS 101; \"autumn, 1972\nName\n,,,\n\n" + clean,
		"blank rows":      strings.ReplaceAll(clean, "\n", ",,\n,,,\n \n"),
		"spaces":          strings.ReplaceAll(clean, ",", "\u00A0, "),
		"header again":    strings.Replace(clean, "loic,", "User,Name,Operator,Jobs,Time,Lines,Storage\nloic,", 1),
		"German Excel": "sep=;\nStorage (MiB);Max lines;TIME;Job limit;Operator;Last name;First Name;Notes;User name\n" +
			"1,5;20.000;0:01:30;5,00;X;Lovelace;Ada;\"two\nlines\";ADA\n;;;;FALSE;Pouzin;Loïc;;Loic",
		"by email": "E-mail,ID,Student,Operator,Jobs,Time (minutes),Lines,Storage\n" +
			"Ada@example.edu,1,Ada Lovelace,TRUE,5.0,1.5,\"20,000\",1536 KiB\nloic@example.edu,2,Loïc Pouzin\n",
	} {
		got, err := read(text)
		for i := range got.People {
			got.People[i].Row = 0
		}
		if err != nil || !slices.Equal(got.People, want) {
			t.Errorf("%s: got %+v, %v", name, got.People, err)
		}
	}
}

func TestUserNamesFromNames(t *testing.T) {
	got, err := read("Name,Grade\n\"Pouzin, Loïc\",A\nRobert \"Bob\" E. Kahn,A\nSøren O'Neill-Weiß,B\n")
	var users []string
	for _, p := range got.People {
		users = append(users, p.User)
	}
	if err != nil || !slices.Equal(users, []string{"loic.pouzin", "robert.bob.e.kahn", "soren.oneill-weiss"}) ||
		got.UserBy != "Name" || !slices.Equal(got.Ignored, []string{"Grade"}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestBadRostersAreRefusedWhole(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "there is no header",
		"ada,Ada Lovelace\n":                   "there is no header",
		"user\n\n":                             "there are 0 rows",
		"PK\x03\x04":                           "this is a ZIP archive (or an Office document); save the roster as CSV",
		"user,login\na,b\n":                    `row 1: columns "user" and "login" mean the same`,
		"Title\n\nuser\nada\n\na b\nADA\n":     "row 6: \"a b\" is not a user name\n  row 7: user ada is in row 4 too",
		"user,name\n,Ada\n":                    `row 2: column "user" is empty`,
		"user,name\nada,Lovelace, Ada\n":       "row 2: it has 3 cells and the header has 2",
		"user,name\nada,\"Ada\nbob,Bob\n":      "row 2: a quotation mark is not closed",
		"user,notes\na,5\" tall\nb,\"x\nc,y\n": "row 3: a quotation mark is not closed",
		"user,name\nada,\x1b[2J\n":             "row 2: the name",
		"user,name\nada,Ada\nTotal,1\n":        "row 3: \"Total\" looks like a summary",
		"user,name\na,é\nb,\xE9\n":             "row 3: hex E9 is not UTF-8",
		"user,operator\nada,maybe\n":           `row 2: column "operator": "maybe" is neither yes nor no`,
		"user,jobs\nada,-1\n":                  "not a whole number",
		"user,jobs\nada,0\n":                   "above 0",
		"user,jobs\nada,99999999999\n":         "too large",
		"user,lines\nada,1.000\n":              "not a whole number",
		"user;lines\nada;1,000\n":              "not a whole number",
		"user,time\nada,30\n":                  "needs a unit",
		"user,time\nada,2:00\n":                "not a number and a unit",
		"user,storage\nada,50\n":               "needs a unit",
		"user,storage\nada,\"1,000 MB\"\n":     "not a number and a unit",
		"user\n" + strings.Repeat("a b\n", 25): "and 5 more",
		"user\n" + strings.Repeat("a\n", 5001): "from 1 to 5000",
		"user\n" + strings.Repeat("\n", 5<<20): "up to 4MiB",
	} {
		if got, err := read(text); err == nil || !strings.Contains(err.Error(), want) || got.People != nil {
			t.Errorf("%.50q: got %d people and %v, want %q", text, len(got.People), err, want)
		}
	}
}
