package packages_test

import (
	"fmt"

	"example.org/ltp/packages"
)

// Identifiers and paths follow from names, so a program can compute them without a repository.
func Example() {
	const container = "serials-00000.arc.gz"
	harvestID := packages.HarvestID("Serials-2012-09-1M")
	id := packages.ContainerID(harvestID, container)
	fmt.Println("METS:", packages.METSPath(id))

	layout := packages.LayoutOf(container)
	fmt.Println("original:", layout.Original)
	fmt.Println("migration:", layout.Migration)
	// Output:
	// METS: METS_c54bdfe9-5887-5ba8-8edd-edddb19a852d.xml
	// original: data/serials-00000.arc.gz
	// migration: data/serials-00000.warc.gz
}
