// Package safecsv writes CSV in which a spreadsheet reads no cell as a formula.
package safecsv

import (
	"encoding/csv"
	"io"
	"regexp"
)

// A spreadsheet set up for semicolons or tabs starts a new cell at those too.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s"]*[=+\-@＝＋－＠])`)

// Write writes rows to w, with an apostrophe before anything that could start
// a formula.
func Write(w io.Writer, rows [][]string) error {
	out := csv.NewWriter(w)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = formulaStart.ReplaceAllString(cell, "$1'$2")
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}
