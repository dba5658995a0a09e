package paper_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/png"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/image/font/gofont/gomono"
	"golang.org/x/image/font/sfnt"

	"tipsim/devices/paper"
	"tipsim/internal/ebcdic"
	"tipsim/internal/platen"
	"tipsim/internal/testenv"
)

// A document is a PDF file, which the tests read only with qpdf and Poppler.
type document struct {
	t    *testing.T
	path string
}

func open(t *testing.T, content string) document {
	t.Helper()
	d := document{t, filepath.Join(t.TempDir(), "listing.pdf")}
	must(t, os.WriteFile(d.path, []byte(content), 0o600))
	d.run("qpdf", "--check", d.path)
	return d
}

func pdfOf(t *testing.T, config paper.Config, asa ...string) document {
	t.Helper()
	return open(t, printed(t, paper.PDF, config, asa...))
}

// run fails on any complaint, since both programs repair what they can.
func (d document) run(program string, args ...string) string {
	d.t.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command(testenv.Program(d.t, program), args...)
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		d.t.Fatalf("%s: %v\n%s%s", program, err, &complaints, out)
	}
	return string(out)
}

func (d document) pages() []string {
	pages := strings.Split(d.run("pdftotext", "-raw", d.path, "-"), "\f")
	for i := range pages {
		pages[i] = strings.TrimSpace(pages[i])
	}
	return pages[:len(pages)-1]
}

func (d document) picture(args ...string) image.Image {
	picture, err := png.Decode(strings.NewReader(d.run("pdftoppm", append(args, "-png", "-singlefile", d.path)...)))
	must(d.t, err)
	return picture
}

func (d document) bookmarks() (all []string) {
	var doc struct {
		Outlines []struct {
			Title string
			Page  int `json:"destpageposfrom1"`
		}
	}
	must(d.t, json.Unmarshal([]byte(d.run("qpdf", "--json", "--json-key=outlines", d.path)), &doc))
	for _, o := range doc.Outlines {
		all = append(all, fmt.Sprint(o.Page, " ", o.Title))
	}
	return all
}

func TestPDFPages(t *testing.T) {
	for name, c := range map[string]struct{ asa, want []string }{
		"nothing":              {nil, []string{""}},
		"empty pages":          {[]string{"1A", "1", "1", "0B", "1"}, []string{"A", "", "B"}},
		"over the perforation": {[]string{"9A", "-B", " C"}, []string{"A\nB", "C"}},
		"PDF's own syntax":     {[]string{` ) Tj \( endstream \`}, []string{`) Tj \( endstream \`}},
		"other scripts":        {[]string{" αβ Жé ┌─ 漢 😀\x1b"}, []string{"αβ Жé ┌─ 漢 ��"}},
	} {
		if got := pdfOf(t, paper.Config{}, c.asa...).pages(); !slices.Equal(got, c.want) {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}

func TestPDFHasTenColumnsAndSixLinesAnInch(t *testing.T) {
	d := pdfOf(t, paper.Config{}, "1A", "+ -", "0é α"+strings.Repeat(" ", 128)+"B", "9C", "-D")
	boxes := d.run("pdftotext", "-bbox", d.path, "-")
	at := func(word string) (x, y float64) {
		m := regexp.MustCompile(`xMin="(.*?)" yMin="(.*?)".*>` + word + `-?<`).FindStringSubmatch(boxes)
		if m == nil {
			t.Fatalf("no %s in %s", word, boxes)
		}
		x, _ = strconv.ParseFloat(m[1], 64)
		y, _ = strconv.ParseFloat(m[2], 64)
		return x, y
	}
	left, top := at("A")
	for word, want := range map[string][2]float64{"B": {132, 3}, "C": {1, 63}, "D": {1, 66}} {
		x, y := at(word)
		if column, line := (x-left)/7.2+1, (y-top)/12+1; math.Hypot(column-want[0], line-want[1]) > 0.02 {
			t.Errorf("%s is at column %.2f of line %.2f, want %v", word, column, line, want)
		}
	}
}

func TestPDFCoversTheCodePages(t *testing.T) {
	face, err := sfnt.Parse(gomono.TTF)
	must(t, err)
	graphics := []rune(platen.CutMark + string(platen.Unprintable))
	for _, name := range []string{"037", "1047", "1140", "hercules"} {
		page, err := ebcdic.Lookup(name)
		must(t, err)
		for code := range byte(0xFF) {
			if r := page.Rune(code); code > ebcdic.Blank && !slices.Contains(graphics, r) {
				graphics = append(graphics, r)
			}
		}
	}
	d := pdfOf(t, paper.Config{}, " "+string(graphics))
	text := d.pages()[0]
	for _, r := range graphics {
		if glyph, _ := face.GlyphIndex(nil, r); glyph == 0 {
			t.Errorf("the font lacks %q", r)
		}
		// PDF reads the no-break space and the soft hyphen as their plain kin.
		if !strings.ContainsRune(text, r) && r != '\u00a0' && r != '\u00ad' {
			t.Errorf("%q cannot be found", r)
		}
	}
	if fonts := d.run("pdffonts", d.path); len(regexp.MustCompile(`GoMono .* yes +no`).FindAllString(fonts, -1)) != 2 {
		t.Errorf("not embedded:\n%s", fonts)
	}
}

func TestPDFBookmarks(t *testing.T) {
	const jes2 = " ****A  START  JOB   13  MVS"
	asa := []string{heading(1, "A"), "1", " " + strings.Repeat("X", 200), heading(2, ")é\x1b"), "1MMMM", jes2, jes2}
	want := []string{"1 JOB 1 A (pat)", "3 JOB 2 )é� (pat)", "4 JOB 13 MVS"}
	if got := pdfOf(t, paper.Config{}, asa...).bookmarks(); !slices.Equal(got, want) {
		t.Errorf("%q, want %q", got, want)
	}
	want = []string{"1 JOB 1 A (pat)", "4 JOB 2 )é� (pat)", "6 JOB 13 MVS"}
	if got := pdfOf(t, paper.Config{Separator: true}, asa...).bookmarks(); !slices.Equal(got, want) {
		t.Errorf("with separators: %q, want %q", got, want)
	}
}

func TestPDFIsWholeAfterEachFlush(t *testing.T) {
	var out strings.Builder
	p := load(t, &out, paper.PDF, paper.Config{})
	for _, step := range []struct {
		record, want string
		bookmarks    int
	}{
		{"1A", "[A]", 0},
		{" α", "[A\nα]", 0},
		{"1B", "[A\nα B]", 0},
		{"1****A  START  JOB 1 X", "[A\nα B ****A START JOB 1 X]", 1},
		{"1****A  START  JOB 2 Y", "[A\nα B ****A START JOB 1 X ****A START JOB 2 Y]", 2},
	} {
		feed(t, p, step.record)
		must(t, p.Flush())
		if d := open(t, out.String()); fmt.Sprint(d.pages()) != step.want || len(d.bookmarks()) != step.bookmarks {
			t.Errorf("after %q: %q, %q", step.record, d.pages(), d.bookmarks())
		}
	}
	size := out.Len()
	if must(t, p.Close()); out.Len() != size {
		t.Error("closing a flushed document changed it")
	}
}

func TestLongPDFKeepsItsPagesInOrder(t *testing.T) {
	var asa, want []string
	for page := range 140 {
		asa, want = append(asa, fmt.Sprint("1P", page)), append(want, fmt.Sprint("P", page))
	}
	if got := pdfOf(t, paper.Config{}, asa...).pages(); !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

// The writer lets go of what it holds when there are many pages, or much on one.
func TestHugePDF(t *testing.T) {
	const pages = 9000
	asa := slices.Concat([]string{"1FIRST"}, slices.Repeat([]string{"1"}, pages-3), []string{"1"},
		slices.Repeat([]string{"+" + strings.Repeat(" ", 131) + "X"}, 2000), []string{" AFTER", "1LAST"})
	d := document{t, filepath.Join(t.TempDir(), "huge.pdf")}
	must(t, os.WriteFile(d.path, []byte(printed(t, paper.PDF, paper.Config{}, asa...)), 0o600))
	for page, want := range map[int]string{1: "FIRST", pages - 1: "AFTER", pages: "LAST"} {
		n := strconv.Itoa(page)
		if got := d.run("pdftotext", "-raw", "-f", n, "-l", n, d.path, "-"); !strings.Contains(got, want) {
			t.Errorf("page %d has %.40q", page, got)
		}
	}
}

func TestPDFPaper(t *testing.T) {
	for _, c := range []struct {
		paper.Config
		size string
		bar  string // the colour down the middle of the page
	}{
		{paper.Config{}, "1071 x 792 pts", "green"},
		{paper.Config{Size: paper.Letter, Bars: paper.Blue}, "792 x 612 pts (letter)", "blue"},
		{paper.Config{Size: "A4", Bars: paper.Plain}, "841.89 x 595.28 pts (A4)", "none"},
		{paper.Config{Size: paper.Letter, Width: 80}, "612 x 792 pts (letter)", "green"},
	} {
		d := pdfOf(t, c.Config)
		if info := d.run("pdfinfo", d.path); !strings.Contains(info, c.size) {
			t.Errorf("%+v: %s", c.Config, info)
		}
		bar, picture := "none", d.picture("-r", "30")
		for y := range picture.Bounds().Dy() {
			switch r, g, b, _ := picture.At(picture.Bounds().Dx()/2, y).RGBA(); {
			case g > r && g > b:
				bar = "green"
			case b > r && b > g:
				bar = "blue"
			}
		}
		if bar != c.bar {
			t.Errorf("%+v has %s bars", c.Config, bar)
		}
	}
}

func TestOverstrikeAddsInk(t *testing.T) {
	ink := func(asa ...string) (sum float64) {
		picture := pdfOf(t, paper.Config{Bars: paper.Plain}, asa...).picture("-r", "288", "-x", "236", "-y", "4", "-W", "40", "-H", "44")
		for y := range picture.Bounds().Dy() {
			for x := range picture.Bounds().Dx() {
				_, g, _, _ := picture.At(x, y).RGBA()
				sum += 1 - float64(g)/0xFFFF
			}
		}
		return sum
	}
	once, twice, crossed := ink(" O"), ink(" O", "+O"), ink(" O", "+X")
	if once == 0 || twice < 1.15*once || crossed < 1.4*once {
		t.Errorf("ink of O: %.0f, of O on O: %.0f, of X on O: %.0f", once, twice, crossed)
	}
}
