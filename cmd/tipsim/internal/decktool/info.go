package decktool

import (
	"cmp"
	"fmt"
	"strings"

	"tipsim/decks"
	"tipsim/internal/units"
)

// Info describes a deck.
type Info struct {
	File     string       `json:"file"`
	Format   decks.Format `json:"format"`
	Encoding string       `json:"encoding,omitempty"`
	// Keypunch and CodePage are what the deck was read with. No file records them.
	Keypunch     decks.Keypunch `json:"keypunch"`
	CodePage     string         `json:"code_page"`
	LooksLike026 bool           `json:"looks_like_026"`

	Cards       int64    `json:"cards"`
	BlankCards  int64    `json:"blank_cards"`
	BinaryCards int64    `json:"binary_cards"` // with holes that are no character
	Marks       int64    `json:"end_of_file_marks"`
	Jobs        int64    `json:"jobs"`
	JobList     []Job    `json:"job_list"`
	Sequence    Sequence `json:"sequence"`
}

// A census counts what is on the cards written to it.
type census struct {
	*Info
	checker *Checker
	isChar  [1 << decks.Rows]bool
	seen    [1 << decks.Rows]int64 // on cards that are not binary
}

func (c *census) WriteImage(image decks.Image) error {
	switch {
	case image.IsEndOfFile():
		c.Marks++
		return nil
	case image == decks.Image{}:
		c.BlankCards++
	case c.isBinary(&image):
		c.BinaryCards++
	default:
		for _, holes := range &image {
			if holes != 0 {
				c.seen[holes]++
			}
		}
	}
	c.Cards++
	return c.checker.WriteImage(image)
}

func (c *census) isBinary(image *decks.Image) bool {
	for _, holes := range image {
		if !c.isChar[holes] {
			return true
		}
	}
	return false
}

// looksLike026 reports whether the 026's parentheses pair up and outnumber the 029's.
func (c *census) looksLike026() bool {
	const open026, close026, open029, close029 = 0x222, 0x822, 0x812, 0x412
	pairs := min(c.seen[open026], c.seen[close026])
	return pairs > c.seen[open029]+c.seen[close029] && 10*pairs >= 9*max(c.seen[open026], c.seen[close026])
}

// Describe reads the whole deck. It leaves Format and Encoding to the caller.
func (d Deck) Describe() (Info, error) {
	info := Info{File: d.Name, Keypunch: d.Code.Keypunch(), CodePage: d.Code.CodePage(), JobList: []Job{}}
	c := &census{Info: &info, checker: NewChecker(d.Code)}
	for holes := range c.isChar {
		_, c.isChar[holes] = d.Code.Char(decks.Column(holes))
	}
	err := d.findJobs(c, func(job Job) error {
		if info.Jobs++; info.Jobs <= MaxListed {
			info.JobList = append(info.JobList, job)
		}
		return nil
	})
	info.Sequence, info.LooksLike026 = c.checker.Report(), c.looksLike026()
	return info, err
}

func (i Info) String() string {
	var b strings.Builder
	line := func(heading, format string, args ...any) {
		fmt.Fprintf(&b, "%-10s%s\n", heading, fmt.Sprintf(format, args...))
	}
	more := func(listed int, all int64) {
		if all > int64(listed) {
			line("", "and %d more", all-int64(listed))
		}
	}
	line("File", "%s", i.File)
	line("Format", "%s", strings.TrimSuffix(string(i.Format)+", "+i.Encoding, ", "))
	line("Code", "%s keypunch, code page %s", i.Keypunch, i.CodePage)
	if i.LooksLike026 && i.Keypunch != decks.IBM026 {
		line("", "%s", "it has % and < where parentheses would be: try --keypunch 026")
	}
	line("Cards", "%d (%d blank, %d binary)", i.Cards, i.BlankCards, i.BinaryCards)
	if i.Marks > 0 {
		line("", "and %s", units.Count(i.Marks, "end-of-file mark"))
	}
	line("Jobs", "%d", i.Jobs)
	for _, job := range i.JobList {
		line("", "card %d: %s", job.FirstCard, cmp.Or(job.Name, "(no JOB card)"))
	}
	more(len(i.JobList), i.Jobs)
	line("Sequence", "%s", i.Sequence)
	for _, fault := range i.Sequence.Faults {
		line("", "%s", fault)
	}
	more(len(i.Sequence.Faults), i.Sequence.FaultCount())
	return b.String()
}
