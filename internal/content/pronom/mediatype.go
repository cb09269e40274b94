package pronom

import (
	"slices"
	"strings"
)

// typeGroup stands for the media types that name one format, or formats of one container.
type typeGroup string

const (
	groupNone   typeGroup = ""
	groupPlain  typeGroup = "text/plain"
	groupHTML   typeGroup = "text/html"
	groupXML    typeGroup = "text/xml"
	groupSVG    typeGroup = "image/svg+xml"
	groupScript typeGroup = "text/javascript"
	groupCSS    typeGroup = "text/css"
	groupJSON   typeGroup = "application/json"
	groupPDF    typeGroup = "application/pdf"
	groupPS     typeGroup = "application/postscript"
	groupZIP    typeGroup = "application/zip"
	groupGZIP   typeGroup = "application/gzip"
)

// Each line is a group, and is named by its first type.
const typeGroupLines = `text/plain
text/html application/xhtml+xml
text/xml application/xml application/rss+xml application/atom+xml application/rdf+xml application/xslt+xml
image/svg+xml
text/javascript application/javascript application/x-javascript application/ecmascript text/ecmascript text/x-javascript text/js
text/css
application/json text/json text/x-json application/x-json application/ld+json application/manifest+json application/geo+json
text/csv
text/calendar text/x-vcalendar
application/pdf application/x-pdf
application/postscript
application/rtf text/rtf
application/msword
application/vnd.ms-excel application/msexcel application/x-msexcel
application/vnd.ms-powerpoint application/mspowerpoint
application/vnd.openxmlformats-officedocument.wordprocessingml.document
application/vnd.openxmlformats-officedocument.spreadsheetml.sheet
application/vnd.openxmlformats-officedocument.presentationml.presentation
application/vnd.oasis.opendocument.text
application/vnd.oasis.opendocument.spreadsheet
application/vnd.oasis.opendocument.presentation
application/epub+zip
application/zip application/x-zip application/x-zip-compressed application/java-archive
application/gzip application/x-gzip
application/vnd.rar application/x-rar application/x-rar-compressed
application/x-7z-compressed
application/x-shockwave-flash
application/wasm
image/jpeg image/jpg image/pjpeg
image/png image/x-png image/apng image/vnd.mozilla.apng
image/gif
image/webp
image/avif image/heif image/heic
image/jp2 image/jpx
image/jxl
image/tiff
image/bmp image/x-bmp image/x-ms-bmp
image/x-icon image/vnd.microsoft.icon image/ico
font/woff application/font-woff application/x-font-woff
font/woff2 application/font-woff2
font/ttf font/otf font/sfnt application/x-font-ttf application/x-font-otf application/font-sfnt
audio/mpeg audio/mp3
audio/wav audio/x-wav audio/wave audio/vnd.wave
audio/flac audio/x-flac
audio/midi audio/x-midi
audio/ogg video/ogg application/ogg audio/opus
video/mp4 audio/mp4 application/mp4 audio/x-m4a video/x-m4v video/quicktime video/3gpp
video/webm audio/webm video/x-matroska video/matroska
video/mpeg video/mp2t
video/x-msvideo video/avi
video/x-ms-wmv audio/x-ms-wma video/x-ms-asf application/vnd.ms-asf
video/x-flv`

var typeGroups = func() map[string]typeGroup {
	groups := map[string]typeGroup{}
	for line := range strings.Lines(typeGroupLines) {
		types := strings.Fields(line)
		for _, mediaType := range types {
			groups[mediaType] = typeGroup(types[0])
		}
	}
	return groups
}()

func groupOf(mediaType string) typeGroup {
	group := typeGroups[mediaType]
	switch {
	case group != groupNone:
		return group
	case strings.HasSuffix(mediaType, "+json"):
		return groupJSON
	case strings.HasSuffix(mediaType, "+xml"):
		return groupXML
	}
	return groupNone
}

// IsCommonType tells whether Contradicts can judge a media type. There are about 120 such types.
func IsCommonType(mediaType string) bool { return typeGroups[mediaType] != groupNone }

// Contradicts tells whether a declared media type cannot be true of a payload with these formats.
// It is false where either says too little, as application/octet-stream does.
func Contradicts(declared string, formats []Format) bool {
	group := typeGroups[declared]
	var found []typeGroup
	for _, format := range formats {
		for _, mediaType := range format.MIMETypes {
			if own := groupOf(strings.ToLower(mediaType)); own != groupNone {
				found = append(found, own)
			}
		}
	}
	return group != groupNone && len(found) > 0 && !slices.ContainsFunc(found, group.allows)
}

// allows also takes a format that the declared one is built on, and one that is built on it.
func (g typeGroup) allows(found typeGroup) bool {
	return g == found || g.isBuiltOn(found) || found.isBuiltOn(g)
}

func (g typeGroup) isBuiltOn(base typeGroup) bool {
	name := string(g)
	switch base {
	case groupPlain:
		return strings.HasPrefix(name, "text/") || g == groupSVG || g == groupJSON || g == groupPS
	case groupXML:
		return g == groupHTML || g == groupSVG
	case groupZIP:
		return strings.Contains(name, "openxmlformats") || strings.Contains(name, "opendocument") || strings.HasSuffix(name, "+zip")
	case groupGZIP:
		return g == groupSVG
	case groupPDF:
		return g == groupPS // PRONOM gives this type to Illustrator's PDF files
	default:
		return false
	}
}
