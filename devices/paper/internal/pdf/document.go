// Package pdf prints lines on pictures of line printer paper.
//
// It writes each page as soon as the paper leaves it, so a listing of any
// length takes little memory; the PDF libraries for Go keep the whole document.
// The blank form is drawn once and shared by every page.
package pdf

import (
	"cmp"
	"fmt"
	"io"

	"tipsim/internal/carriage"
)

const (
	// pagesPerNode shapes the page tree: a root, and one level of nodes below it.
	pagesPerNode = 128
	// maxEntries bounds the cross-reference entries that wait in memory.
	maxEntries = 1 << 13
	// maxContent bounds the text of a page that waits in memory.
	maxContent = 256 << 10
)

// A Document is a carriage.Writer for lines that are clean and fit the paper.
type Document struct {
	file     *file
	stock    Stock
	carriage *carriage.Carriage
	text     typesetter
	outline  outline

	catalog, info, root, resources ref
	form                           ref // the blank paper
	background                     ref // the content that places it
	fonts                          *fonts

	nodes    []ref
	kids     []ref // the pages of the last node
	pages    int
	contents []ref // of the last page
	changed  bool  // since the last Flush
}

// New starts a document on w.
func New(w io.Writer, stock Stock) (*Document, error) {
	f := newFile(w)
	d := &Document{
		file: f, stock: stock, carriage: carriage.New(stock.Form), changed: true,
		catalog: f.newRef(), info: f.newRef(), root: f.newRef(), resources: f.newRef(),
		outline: outline{file: f, root: f.newRef()},
	}
	d.fonts, d.form = embedFonts(f), stock.draw(f)
	d.background = f.stream("", fmt.Appendf(nil, "%s cm /Form Do %s\n", stock.placement(), inkColour))
	d.text.top = stock.height()
	d.addPage()
	return d, f.err
}

// Bookmark gives a title to the page on which text is next printed.
func (d *Document) Bookmark(title string) { d.outline.waiting = title }

// WriteLine prints line. Pages come into being when there is ink on them or
// after them, so a final page eject makes no empty page.
func (d *Document) WriteLine(line carriage.Line) error {
	d.carriage.Move(line.Control)
	if len(line.Text) == 0 {
		return nil
	}
	page, row := d.carriage.Position()
	for d.pages < page && d.file.err == nil {
		d.writePage()
		if len(d.file.entries) >= maxEntries {
			d.seal()
		}
		d.addPage()
	}
	d.outline.place(d.kids[len(d.kids)-1])
	d.text.print(row, line.Text)
	if len(d.text.content) > maxContent {
		d.writeContent()
	}
	d.changed = true
	return d.file.err
}

// Flush makes what has been written a complete PDF. Printing may go on.
func (d *Document) Flush() error {
	if d.changed {
		d.writePage()
		d.seal()
		d.changed = false
	}
	return d.file.err
}

func (d *Document) addPage() {
	if len(d.kids) == pagesPerNode {
		d.writeNode()
		d.kids = d.kids[:0]
	}
	if len(d.kids) == 0 {
		d.nodes = append(d.nodes, d.file.newRef())
	}
	d.kids = append(d.kids, d.file.newRef())
	d.contents = append(d.contents[:0], d.background)
	d.pages++
	d.text.row = 0
}

func (d *Document) writeContent() {
	if content := d.text.take(); len(content) > 0 {
		d.contents = append(d.contents, d.file.stream("", content))
	}
}

func (d *Document) writePage() {
	d.writeContent()
	d.file.dict(d.kids[len(d.kids)-1], "/Type/Page/Parent %v/Contents%v", d.nodes[len(d.nodes)-1], d.contents)
}

func (d *Document) writeNode() {
	d.file.dict(d.nodes[len(d.nodes)-1], "/Type/Pages/Parent %v/Count %d/Kids%v", d.root, len(d.kids), d.kids)
}

// seal writes the objects that change as the document grows.
func (d *Document) seal() {
	f := d.file
	width, height := d.stock.pageSize()
	d.writeNode()
	f.dict(d.root, "/Type/Pages/Count %d/Kids%v/Resources %v/MediaBox[0 0 %.2f %.2f]", d.pages, d.nodes, d.resources, width, height)
	f.dict(d.resources, "/XObject<</Form %v>>/Font<<%s>>", d.form, d.fonts.names(d.text.beyondLatin))
	d.outline.write()
	mode := "UseNone"
	if d.outline.count > 1 {
		mode = "UseOutlines"
	}
	f.dict(d.catalog, "/Type/Catalog/Pages %v/Outlines %v/PageMode/%s", d.root, d.outline.root, mode)
	f.dict(d.info, "/Producer(tipsim)/Title%s", textString(cmp.Or(d.outline.firstTitle, "Listing")))
	f.seal(d.catalog, d.info)
}
