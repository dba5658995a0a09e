package main

import (
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gdamore/tcell/v2"

	"tipsim/internal/testenv"
)

const (
	toFullSpeed = "+++++"
	toRealSpeed = "-----"
)

// printingJob prints lines whose first characters are their controls.
func printingJob(name string, lines ...string) string {
	return fmt.Sprintf("//%s JOB\n//S EXEC PGM=IEBGENER\n//SYSPRINT DD DUMMY\n//SYSIN DD DUMMY\n//SYSUT2 DD SYSOUT=A,DCB=RECFM=FBA\n//SYSUT1 DD *\n%s\n/*\n//\n",
		name, strings.Join(lines, "\n"))
}

// pagesJob prints its log on page 1, and then pages 2 to last.
func pagesJob(last int) (deck string, lines []string) {
	for page := 2; page <= last; page++ {
		lines = append(lines, fmt.Sprintf("1TOP OF %d.", page))
		for line := 2; line <= 60; line++ {
			lines = append(lines, fmt.Sprintf(" PAGE %d LINE %d.", page, line))
		}
	}
	return printingJob("PAGES", lines...), lines
}

func contents(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	noError(t, err)
	return string(text)
}

func TestConsoleRunsASampleAndLeavesNoLitter(t *testing.T) {
	home := newConsoleHome(t, nil)
	o := startConsole(t, 80, 24)
	o.see(`(?s)READER +EMPTY.*PUNCH +READY.*JOBS.*PRINTER +READY.*DIALOGUE.*l load.*q quit`)
	o.keys("1 l\r")
	o.see(`(?s)READER +STOPPED.*hopper (1 deck|\d\d+)  stacker 0`)
	o.keys(" " + toFullSpeed + "lpunch\r")
	o.see(`(?s)PUNCH +READY +stacker [1-9].*1 HELLO +done +code 0.*2 \w+ +done`)
	o.keys("/greetings from\r")
	_, _, style := o.find("GREETINGS_FROM_THE_ARPANET")
	if _, _, attrs := style.Decompose(); attrs&tcell.AttrBold == 0 || style.GetUnderlineStyle() == tcell.UnderlineStyleNone {
		t.Errorf("a line struck twice and underlined has style %v", style)
	}
	o.keys("3")
	o.key(tcell.KeyDown)
	o.keys("\r")
	o.see(`READY +JOB00002-\w+ +row`)
	o.keys("[")
	o.see(`READY +JOB00001-HELLO +row`)
	said := o.quit("q")
	folder := regexp.MustCompile(`cards punched to (.*)`).FindStringSubmatch(said)
	if folder == nil {
		t.Fatalf("the console said %q", said)
	}
	if cards, _ := filepath.Glob(filepath.Join(folder[1], "JOB*.txt")); len(cards) != 1 || !strings.Contains(contents(t, cards[0]), "//") {
		t.Errorf("%s has %q", folder[1], cards)
	}
	if left, _ := os.ReadDir(home); len(left) != 1 || left[0].Name() != ".home" {
		t.Errorf("the working folder has %v", left)
	}
}

// startPages has a long job part printed, at real speed.
func startPages(t *testing.T) (*operator, []string) {
	t.Helper()
	deck, lines := pagesJob(12)
	newConsoleHome(t, map[string]string{"pages.jcl": deck})
	o := startConsole(t, 100, 40, "--speed", "max")
	o.keys(" lpages\r")
	o.see(`1 PAGES +printing`)
	o.keys(toRealSpeed + " ")
	o.see(`PAGE 2 LINE 3\.`)
	return o, lines
}

func TestConsoleMovesAndHoldsOutputFromWhereThePrinterIs(t *testing.T) {
	o, lines := startPages(t)
	o.keys("ss")
	o.see(`PAGE 4 LINE 2\.`)
	o.keys("b")
	o.see(`(?s)PAGE 4 LINE 2\..*TOP OF 3\.\s.*PAGE 3 LINE 2\.`)
	o.keys("r")
	o.see(`(?s)PAGES  page 1 ╌.*PAGE 2 LINE 2\.`)
	o.keys("h")
	o.see(`(?s)1 PAGES +held.*PRINTER +READY +JOB00001-PAGES  page 2 `)
	o.keys("qn" + toFullSpeed + "h")
	o.see(`(?s)1 PAGES +done.*PAGE 12 LINE 60\.`)
	o.keys("p\x15whole.asa\r")
	o.see(`Saved .*whole.asa +\n`)
	if got := contents(t, "whole.asa"); !strings.HasSuffix(got, "\n"+strings.Join(lines, "\n")+"\n") || strings.Count(got, "TOP OF 2.") != 1 {
		t.Errorf("the listing is\n%s", got)
	}

	// The server no longer has it.
	o.keys("r")
	eventually(t, "the reprint", func() bool {
		whole, _ := filepath.Glob(".home/tipsim/paper/JOB00001-PAGES*.txt")
		return len(whole) == 1 && strings.Count(contents(t, whole[0]), " LINE ") == 11*59
	})
	o.keys("p\r")
	o.see(`Saved .*JOB00001-PAGES.pdf`)
	text, err := exec.Command(testenv.Program(t, "pdftotext"), "JOB00001-PAGES.pdf", "-").Output()
	if err != nil || !strings.Contains(string(text), "PAGE 12 LINE 60.") {
		t.Errorf("pdftotext: %v, %.200q", err, text)
	}
}

func TestConsoleDropsBufferedLinesOfACancelledJob(t *testing.T) {
	for name, keys := range map[string]string{"key": "cy", "command": ":cancel 1\r\x1b"} {
		t.Run(name, func(t *testing.T) {
			o, _ := startPages(t)
			o.keys(keys)
			o.see(`(?s)1 PAGES +cancelled.*PRINTER +READY +JOB00001-PAGES  page [23] `)
		})
	}
}

func TestConsoleKeypunchLosesNoCard(t *testing.T) {
	newConsoleHome(t, map[string]string{"tipsim.yaml": "tip: {speed: max}", "old.txt": "PRECIOUS\n"})
	o := startConsole(t, 80, 24)
	o.keys("k\x14\x14a")
	o.see(`(?s)column  2 .*JCL drum.*\nA +\n▮ +\n +\n0{80}\n▮1{79}\n2{80}`) // A is 12-1
	o.keys("\tb\r\x04\r")
	o.paste("q\rlower case\r")
	o.keys("\x07")
	o.see(`1 LIST +done`)
	const cards = "A B\nA\nq\nlower case\n"
	kept := regexp.MustCompile(`4 unsaved cards .* in (.*)`).FindStringSubmatch(o.quit("q"))
	if kept == nil || contents(t, kept[1]) != cards {
		t.Fatalf("the console said %q", o.stderr.String())
	}

	o = startConsole(t, 80, 24)
	o.see("has kept 1 unsaved deck")
	o.keys("k\x0f\r\x13\x15old.txt\rn")
	o.see(`(?s)card 1 of 4.*unsaved.*\^G to reader`)
	o.keys("\x13\x15new.ebc\r")
	o.see("Saved 4 cards")
	said := o.quit("\x03")
	if drafts, _ := os.ReadDir(filepath.Dir(kept[1])); said != "" || len(drafts) != 0 {
		t.Errorf("after saving, the console said %q and keeps %v", said, drafts)
	}
	if old, saved := contents(t, "old.txt"), contents(t, "new.ebc"); old != "PRECIOUS\n" || len(saved) != 4*80 || saved[:3] != "\xC1\x40\xC2" {
		t.Errorf("old.txt is %q, and new.ebc %q", old, saved)
	}
}

func TestConsoleReleasesCardsThatANetCardHeld(t *testing.T) {
	newConsoleHome(t, nil)
	o := startConsole(t, 100, 30, "--speed", "max")
	o.keys("k")
	o.paste("NET OUT puncher = (H)\n" + strings.Replace(printingJob("CARDS", "ONE", "TWO"), "A,DCB=RECFM=FBA", "B", 1))
	o.keys("\x07") // the drum is FORTRAN's, but this is no bare source
	o.see(`(?s)stacker 0.*1 CARDS +held`)
	o.keys("h")
	o.see(`(?s)PUNCH +READY +stacker 2.*ONE.*1 CARDS +done`)
}

func TestConsoleGivesBareSourceItsJCL(t *testing.T) {
	testenv.Program(t, "gfortran")
	newConsoleHome(t, nil)
	o := startConsole(t, 170, 50, "--speed", "max")
	o.keys("k\twrite (6,1) 6*7\r1\tformat (' answer',i3)\r\tend\x07")
	o.see("ANSWER 42")
}

func TestConsoleShowsErrorsAndOnlyText(t *testing.T) {
	newConsoleHome(t, map[string]string{"long.txt": "//A JOB\n" + strings.Repeat("X", 81), "cards.ebc": strings.Repeat("\xC1\x27\x40\x40", 20)})
	o := startConsole(t, 120, 30, "--speed", "max", "long.txt")
	o.see("! long.txt: card 2, column 81")
	for _, step := range []struct{ keys, want string }{
		{"lnowhere/x\r", "! nowhere.x: "},
		{"h", "! There is no job"},
		{"p", "! Nothing has been printed"},
		{"lcards\r", "A\uFFFD  A\uFFFD"}, // X'27' is ESC
		{"p\x15nowhere/a.pdf\r", "! Cannot save nowhere.a.pdf"},
		{"/absent\r", `! "absent" is not on the paper`},
		{":bogus\r", "< 500 "},
		{"inpass=secret", `> inpass=\*{6} `},
		{"\r", `(?s)> inpass=\*+ .*< 200 `},
		{"\x1b?", "load a deck from the samples"},
	} {
		o.keys(step.keys)
		if o.see(step.want); strings.Contains(o.screen(), "secret") {
			t.Fatalf("a password shows:\n%s", o.screen())
		}
	}
}

func TestConsoleByMouse(t *testing.T) {
	newConsoleHome(t, nil)
	o := startConsole(t, 170, 50, "--speed", "max")
	o.click("EMPTY")
	o.click("l load")
	o.click("hello ")
	o.see("hopper (1 deck|1\\d\\d)")
	o.click("STOPPED")
	o.see(`1 HELLO +done`)
	x, y, _ := o.find("NEXT:")
	o.mouse(x, y, tcell.WheelUp)
	o.see(`row \d+ of \d+`)
	o.click("Keypunch")
	_, y, _ = o.find("0000000")
	o.mouse((170-80)/2+39, y, tcell.Button1)
	o.see("column 40")
}

func TestConsoleUsesNoColourIfAsked(t *testing.T) {
	newConsoleHome(t, nil)
	t.Setenv("NO_COLOR", "1")
	o := startConsole(t, 170, 50, "--speed", "max")
	o.keys("l\r")
	o.see(`1 HELLO +done`)
	o.quit("q")
	if i := slices.IndexFunc(o.cells, func(c tcell.SimCell) bool {
		fore, back, _ := c.Style.Decompose()
		return fore != tcell.ColorDefault || back != tcell.ColorDefault
	}); i >= 0 {
		t.Errorf("cell %d of line %d has a colour", i%o.width, i/o.width)
	}
}

func TestConsoleSurvivesAnySizeAndKeys(t *testing.T) {
	newConsoleHome(t, nil)
	o := startConsole(t, 80, 24, "--speed", "max")
	o.keys("l\r")
	o.see(`1 HELLO +done`)
	random := rand.New(rand.NewPCG(4, 7))
	letters := []rune("12345zk?:/nN[]gGo hbs日\t\b\x1b\x1b\x1b\x04\x12\x0e\x0b\x1a\x14\x05")
	others := []tcell.Key{tcell.KeyUp, tcell.KeyDown, tcell.KeyLeft, tcell.KeyRight, tcell.KeyPgUp, tcell.KeyPgDn, tcell.KeyHome, tcell.KeyEnd, tcell.KeyDelete, tcell.KeyF1}
	for i := range 120 {
		width, height := 1+random.IntN(180>>(i%4)), 1+random.IntN(56>>(i%3))
		o.resize(width, height)
		for range 4 {
			o.keys(string(letters[random.IntN(len(letters))]))
			o.key(others[random.IntN(len(others))])
		}
		o.mouse(random.IntN(width), random.IntN(max(height-2, 1)), []tcell.ButtonMask{tcell.Button1, tcell.WheelUp, tcell.WheelDown}[i%3])
	}
	o.resize(80, 24)
	o.keys("\x1b\x1b\x1b\x1b3")
	o.see(`(?s)READER.*1 HELLO +done.*PRINTER.*DIALOGUE.*Enter view.*q quit`)
}

func TestConsoleJoinsASiteAndCollectsOldOutput(t *testing.T) {
	site := newSite(t, "")
	site.addUser("ann", "horse")
	site.start()
	deck, _ := pagesJob(3)
	newConsoleHome(t, map[string]string{"pages.jcl": deck})
	t.Setenv("TIPSIM_PASSWORD", "horse")
	o := startConsole(t, 100, 40, "--server", site.rje, "--speed", "max")
	o.keys(" lpages\r")
	o.see(`1 PAGES +printing`)
	o.keys("h")
	o.see(`1 PAGES +held`)
	if said := o.quit("qy"); !strings.Contains(said, "1 job left unfinished") {
		t.Errorf("the console said %q", said)
	}

	o = startConsole(t, 100, 40, "--server", site.rje, "--speed", "max")
	o.see(`1 PAGES +held`)
	o.keys("h")
	o.see(`(?s)1 PAGES +done.*PAGE 3 LINE 60\.`)
	site.stop()
	o.see(`READER +OFFLINE`)
	site.start()
	o.see(`READER +EMPTY`)
}

func TestConsoleHonoursConfiguredDevices(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	noError(t, err)
	defer taken.Close()
	newConsoleHome(t, map[string]string{"tipsim.yaml": fmt.Sprintf(`tip:
  speed: max
  terminals: %v
  devices:
    - {port: 1, kind: printer, stacker: ./first, format: asa}
    - {port: 2, kind: printer, stacker: ./second}
    - {port: 3, kind: reader, hopper: ./in, settle: 0s}
`, taken.Addr())})
	o := startConsole(t, 100, 30)
	o.see(`(?s)has no punch.*PRINTER port 1.*on free ports`)
	noError(t, os.WriteFile("deck", []byte(printingJob("DROPPED", " BY HAND")), 0o600))
	noError(t, os.Rename("deck", "in/deck"))
	o.see(`1 DROPPED +done`)
	if got := contents(t, "first/JOB00001-DROPPED.asa"); !strings.Contains(got, "BY HAND") {
		t.Errorf("the printer's stacker has %q", got)
	}
	o.keys("o")
	o.see(`PRINTER port 2 .* 0 lines`)
}

func TestConsoleNamesEveryDeckThatItCannotLoad(t *testing.T) {
	newConsoleHome(t, nil)
	startConsole(t, 100, 30, "one.f", "two.f").see(`two.f: .*; one.f: `)
}

func TestConsoleWithNoTerminalPointsToTIP(t *testing.T) {
	if _, stderr, status := newSite(t, "").tipsim("", "console"); status != 2 || !strings.Contains(stderr, "tipsim tip") {
		t.Errorf("status %d, and %q", status, stderr)
	}
}
