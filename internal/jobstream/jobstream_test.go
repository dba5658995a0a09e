package jobstream

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"tipsim/internal/ebcdic"
	"tipsim/internal/record"
)

// hopper gives cards and then its error. A card "BAD" comes with a fault.
type hopper struct {
	cards []string
	end   error
}

func (h *hopper) ReadRecord() ([]byte, error) {
	if len(h.cards) == 0 {
		return nil, h.end
	}
	text := h.cards[0]
	h.cards = h.cards[1:]
	codes, _ := ebcdic.CP037.AppendEBCDIC(nil, []byte(text))
	if text == "BAD" {
		return ebcdic.Pad(codes, 80), &record.CardError{}
	}
	return ebcdic.Pad(codes, 80), nil
}

// split describes each job as "NAME@first[NET commands]:card|card".
func split(cards []string) (jobs []string) {
	r := NewReader(&hopper{cards, io.EOF})
	for {
		h, err := r.Next()
		if err != nil {
			return jobs
		}
		var net, texts []string
		for _, c := range h.Net {
			net = append(net, strings.TrimSpace(c.Text))
		}
		for card, err := r.ReadRecord(); card != nil; card, err = r.ReadRecord() {
			texts = append(texts, ebcdic.CP037.Decode(ebcdic.TrimBlanks(card)))
			if err != nil {
				texts[len(texts)-1] += "!"
			}
		}
		jobs = append(jobs, fmt.Sprintf("%s@%d%v:%s", h.Name, h.FirstCard, net, strings.Join(texts, "|")))
	}
}

func TestWhereJobsEnd(t *testing.T) {
	numbered := fmt.Sprintf("%-72sSEQ00010", "//")
	for stream, want := range map[string]string{
		"//A JOB|x|//||//* c|/*|//|//b job|y":                          "A@1[]://A JOB|x|// B@8[]://b job|y",
		"//A JOB|" + numbered + "|x":                                   "A@1[]://A JOB|" + numbered + " @3[]:x",
		"NET OP HI  |NET+ THERE||//A JOB|NETOUT=(H)|//B JOB":           "A@1[OP HI THERE]://A JOB B@5[OUT=(H)]://B JOB",
		"//A JOB|NET PROFIT|x|NETWORK|net gain|//B JOB":                "A@1[]://A JOB|NET PROFIT|x|NETWORK|net gain B@6[]://B JOB",
		"//A JOB|//I DD DATA|//|NET OP|//B JOB|/*|//C JOB":             "A@1[]://A JOB|//I DD DATA|//|NET OP|//B JOB|/* C@7[]://C JOB",
		"//A JOB|//I DD DATA,|//* c|//  DLM='$ '|/*|//|$|//|x":         "A@1[]://A JOB|//I DD DATA,|//* c|//  DLM='$ '|/*|//|$|// @9[]:x",
		"//A JOB|//I DD DSN=DATA|//* X DD DATA|//B JOB":                "A@1[]://A JOB|//I DD DSN=DATA|//* X DD DATA B@4[]://B JOB",
		"//A JOB|//I DD DATA|x|/*EOF|/*EOF|//B JOB":                    "A@1[]://A JOB|//I DD DATA|x B@6[]://B JOB",
		"|//* c|x||/*EOF|y":                                            "@1[]:|//* c|x| @6[]:y",
		"NET OP|/*EOF|NET OP":                                          "@1[OP]: @3[OP]:",
		"BAD|//A JOB|BAD|x":                                            "@1[]:BAD! A@2[]://A JOB|BAD!|x",
		"|/*EOF|//":                                                    "",
		"//A JOB|" + strings.Repeat("NET 1|", 2*maxHeld+1) + "x|/*EOF": "A@1[]://A JOB|" + strings.Repeat("NET 1|", 2*maxHeld+1) + "x",
	} {
		if got := strings.Join(split(strings.Split(stream, "|")), " "); got != want {
			t.Errorf("%.80s\n got %.200s\nwant %.200s", stream, got, want)
		}
	}
}

func TestNoDataCardIsLostOrDoubled(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		cards := rapid.SliceOf(rapid.SampledFrom([]string{
			"?", "//A JOB", "//", "/*", "/*EOF", "", "NET OP", "NET+", "//* C", "//I DD DATA", "//I DD DATA,", "// DLM=$$", "$$",
		})).Draw(t, "cards")
		if got, want := strings.Count(fmt.Sprint(split(cards)), "?"), strings.Count(fmt.Sprint(cards), "?"); got != want {
			t.Fatalf("%d data cards of %d: %q", got, want, split(cards))
		}
	})
}

func TestAJobEndsWithoutWaitingForAnotherCard(t *testing.T) {
	waited := errors.New("read past the job")
	for last, want := range map[string]error{"//": nil, "/*EOF": nil, "x": waited} {
		r := NewReader(&hopper{[]string{"//A JOB", "//I DD DSN=MY.FILE", last}, waited})
		_, _ = r.Next()
		if _, err := record.Copy(record.NewBlockWriter(io.Discard, record.Blocks354), r); !errors.Is(err, want) || !r.NamesDataSets() {
			t.Errorf("%s: got %v, and NamesDataSets %v", last, err, r.NamesDataSets())
		}
	}
}

func TestHeadingReadsBack(t *testing.T) {
	want := Title{12, "PAY$", "ann"}
	if got, ok := ParseHeading([]byte(Heading(want))); !ok || got != want {
		t.Errorf("got %+v", got)
	}
}
