package premis_test

import (
	"fmt"

	"example.org/ltp/premis"
)

// This example describes a compressed WARC file as XML, and reads its formats back.
func Example() {
	object := premis.Object{
		ID:           "warc-1",
		OriginalName: "serials-00000.warc.gz",
		Layers: []premis.Layer{
			{{PUID: "x-fmt/266", Name: "GZIP Format"}},
			{{PUID: "fmt/1355", Name: "WARC", Version: "1.0"}},
		},
	}
	element := object.Element()

	read := premis.ParseObject(element)
	fmt.Println(read.OriginalName)
	for _, layer := range read.Layers {
		fmt.Println(layer[0].PUID, layer[0].Name)
	}
	// Output:
	// serials-00000.warc.gz
	// x-fmt/266 GZIP Format
	// fmt/1355 WARC
}
