package safecsv

import (
	"strings"
	"testing"
)

func TestNoCellIsAFormula(t *testing.T) {
	var got strings.Builder
	if err := Write(&got, [][]string{{"=1+1", " @x", "a;-2", "Mary-Ann", "12", "a,b"}}); err != nil {
		t.Fatal(err)
	}
	if want := `'=1+1,' @x,a;'-2,Mary-Ann,12,"a,b"` + "\n"; got.String() != want {
		t.Errorf("got %q, want %q", got.String(), want)
	}
}
