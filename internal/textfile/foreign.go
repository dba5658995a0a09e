package textfile

import "bytes"

var signatures = []struct {
	offset      int
	bytes, kind string
}{
	{0, "%PDF-", "a PDF document"},
	{0, "{\\rtf1", "a rich text (RTF) document"},
	{0, "\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "a Word or Excel document"},
	{0, "\x89PNG\r\n\x1A\n", "a PNG picture"},
	{0, "\xFF\xD8\xFF", "a JPEG picture"},
	{0, "GIF87a", "a GIF picture"},
	{0, "GIF89a", "a GIF picture"},
	{0, "II*\x00", "a TIFF picture"},
	{0, "MM\x00*", "a TIFF picture"},
	{0, "<svg ", "an SVG picture"},
	{8, "WEBPVP8", "a WebP picture"},
	{3, "\x18ftyp", "a HEIC picture or a video"},
	{3, "\x1Cftyp", "a HEIC picture or a video"},
	{30, "[Content_Types].xml", "a Word or Excel document"},
	{30, "mimetypeapplication/vnd.oasis", "an OpenDocument file"},
	{0, "PK\x03\x04", "a ZIP archive (or an Office document)"},
	{0, "PK\x05\x06", "a ZIP archive"},
	{0, "\x1F\x8B\x08", "a gzip archive"},
	{4, "1AY&SY", "a bzip2 archive"},
	{0, "\xFD7zXZ\x00", "an xz archive"},
	{0, "\x28\xB5\x2F\xFD", "a Zstandard archive"},
	{0, "7z\xBC\xAF\x27\x1C", "a 7-Zip archive"},
	{0, "Rar!\x1A\x07", "a RAR archive"},
	{257, "ustar\x00", "a tar archive"},
	{257, "ustar  \x00", "a tar archive"},
	{0, "\x7FELF", "a program"},
	{0, "MZ\x90\x00", "a program"},
}

// Foreign says what a file that starts with head is, such as "a PDF document",
// if it is a kind that people mistake for text. Otherwise it returns "".
func Foreign(head []byte) string {
	for _, s := range signatures {
		if len(head) > s.offset && bytes.HasPrefix(head[s.offset:], []byte(s.bytes)) {
			return s.kind
		}
	}
	if len(head) > 14 && string(head[:2]) == "BM" && string(head[6:10]) == "\x00\x00\x00\x00" {
		return "a BMP picture"
	}
	return ""
}
