package content

import (
	"bytes"
	"net/http"
	"strings"
)

// SniffSize is how much of a file [MediaType] looks at.
const SniffSize = 1024

// MediaType tells a file's type from its first bytes. It never answers with a type that a
// browser runs, such as HTML or JavaScript, except SVG, which must be served in a sandbox.
func MediaType(head []byte) string {
	head = head[:min(len(head), SniffSize)]
	detected, _, _ := strings.Cut(http.DetectContentType(head), ";")
	family, _, _ := strings.Cut(detected, "/")
	text := bytes.TrimLeft(head, " \t\r\n\ufeff")
	switch {
	case family == "image" || family == "audio" || family == "video":
		return detected
	case detected == "application/ogg" && bytes.Contains(head, []byte("theora")):
		return "video/ogg"
	case detected == "application/ogg":
		return "audio/ogg"
	case bytes.HasPrefix(head, []byte("PAR1")):
		return "application/vnd.apache.parquet"
	case family == "text" && bytes.HasPrefix(text, []byte("{")):
		return "application/json"
	case family == "text" && bytes.HasPrefix(text, []byte("<")) && bytes.Contains(text, []byte("<svg")):
		return "image/svg+xml"
	case family == "text":
		return "text/plain; charset=utf-8"
	// The standard library knows MP3 only by its ID3 tag, and MP4 only by one of its brands.
	case len(head) > 1 && head[0] == 0xff && head[1]&0xe6 == 0xe2:
		return "audio/mpeg"
	case bytes.HasPrefix(head[min(4, len(head)):], []byte("ftypiso")):
		return "video/mp4"
	case bytes.HasPrefix(head, []byte("\x00\x00\x01\xba")) || bytes.HasPrefix(head, []byte("\x00\x00\x01\xb3")):
		return "video/mpeg"
	}
	return "application/octet-stream"
}
