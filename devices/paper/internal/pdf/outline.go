package pdf

// An outline is the list of bookmarks. Each must name the one after it, so only
// the last is kept.
type outline struct {
	file        *file
	root        ref
	count       int
	first       ref
	firstTitle  string
	waiting     string // a title that has no page yet
	before, end ref
	title       string // of end
	page        ref
}

// place puts the waiting bookmark, if there is one, on page.
func (o *outline) place(page ref) {
	if o.waiting == "" {
		return
	}
	item := o.file.newRef()
	if o.count == 0 {
		o.first, o.firstTitle = item, o.waiting
	} else {
		o.writeEnd("/Next " + item.String())
	}
	o.count++
	o.before, o.end, o.page = o.end, item, page
	o.title, o.waiting = o.waiting, ""
}

func (o *outline) writeEnd(links string) {
	if o.before != 0 {
		links += "/Prev " + o.before.String()
	}
	o.file.dict(o.end, "/Title%s/Parent %v/Dest[%v/Fit]%s", textString(o.title), o.root, o.page, links)
}

func (o *outline) write() {
	if o.count == 0 {
		o.file.dict(o.root, "/Type/Outlines")
		return
	}
	o.writeEnd("")
	o.file.dict(o.root, "/Type/Outlines/Count %d/First %v/Last %v", o.count, o.first, o.end)
}
