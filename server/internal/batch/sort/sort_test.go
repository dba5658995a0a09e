package sort

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"io"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"tipsim/internal/ebcdic"
	"tipsim/server/internal/batch/jcl"
	"tipsim/server/internal/batch/scratch"
)

type deck [][]byte

func (d *deck) WriteRecord(rec []byte) error { *d = append(*d, bytes.Clone(rec)); return nil }

func (d *deck) ReadRecord() ([]byte, error) {
	if len(*d) == 0 {
		return nil, io.EOF
	}
	rec := (*d)[0]
	*d = (*d)[1:]
	return rec, nil
}

// encoders write a number from -999 to 999 in each format.
var encoders = map[fieldFormat]func(n int) []byte{
	character: func(n int) []byte { return []byte{byte((n + 999) >> 8), byte(n + 999)} },
	signed:    func(n int) []byte { return []byte{byte(n >> 8), byte(n)} },
	zoned:     func(n int) []byte { d := digits(n); return unhex("F%cF%c%c%c", d[0], d[1], d[3], d[2]) },
	packed:    func(n int) []byte { return unhex("%s", digits(n)) },
}

func digits(n int) string {
	if n < 0 {
		return fmt.Sprintf("%03dD", -n)
	}
	return fmt.Sprintf("%03dC", n)
}

func unhex(format string, args ...any) []byte {
	codes, _ := hex.DecodeString(fmt.Sprintf(format, args...))
	return codes
}

// The yardstick is the standard library's stable sort of the numbers themselves.
func TestSortIsOrderedAndStable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom([]fieldFormat{character, signed, zoned, packed}).Draw(t, "format")
		order, least := rapid.SampledFrom([]string{"A", "D"}).Draw(t, "order"), rapid.IntRange(-999, 0).Draw(t, "least")
		type row struct{ n, place int }
		encode := func(rows []row) (d deck) {
			for _, r := range rows {
				d = append(d, slices.Concat([]byte("SAME KEY"), encoders[format](r.n), []byte{byte(r.place)}))
			}
			return d
		}
		var rows []row
		for place, n := range rapid.SliceOfN(rapid.IntRange(-999, 999), 0, 60).Draw(t, "numbers") {
			rows = append(rows, row{n, place})
		}
		in, plan, width := encode(rows), NewPlan(ebcdic.CP037), len(encoders[format](0))
		if err := plan.Obey("SORT", jcl.Params{{Key: "FIELDS", Value: jcl.Value(fmt.Sprintf("(1,8,CH,A,9,%d,%s,%s)", width, format, order))}}); err != nil {
			t.Fatal(err)
		}
		if format != character {
			if err := plan.Obey("OMIT", jcl.Params{{Key: "COND", Value: jcl.Value(fmt.Sprintf("(9,%d,%s,LT,%d)", width, format, least))}}); err != nil {
				t.Fatal(err)
			}
			rows = slices.DeleteFunc(rows, func(r row) bool { return r.n < least })
		}
		slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.n, b.n) * map[string]int{"A": 1, "D": -1}[order] })

		s := &sorter{Plan: plan, space: &scratch.Space{Limit: 1 << 20}, runBytes: rapid.SampledFrom([]int{200, runBytes}).Draw(t, "memory")}
		var out deck
		if _, _, err := s.sort(&out, &in); err != nil || !slices.EqualFunc(out, encode(rows), bytes.Equal) {
			t.Fatalf("got % X, %v", out, err)
		}
		if spilled := s.runs != nil; len(rows) > 10 && spilled != (s.runBytes < runBytes) {
			t.Fatalf("spilled: %v", spilled)
		}
	})
}

func TestMinusZeroIsZero(t *testing.T) {
	f := field{0, 2, packed}
	minus, plus := unhex("000D"), unhex("000F")
	if !bytes.Equal(f.appendKey(nil, minus, Layout{}), f.appendKey(nil, plus, Layout{})) || f.number(minus, Layout{}).Cmp(new(big.Int)) != 0 {
		t.Error("they differ")
	}
}
