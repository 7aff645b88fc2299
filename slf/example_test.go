package slf_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"dra/slf"
)

func Example() {
	folder, err := os.MkdirTemp("", "slf")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(folder)
	index, err := slf.Open(filepath.Join(folder, "slf.db"))
	if err != nil {
		panic(err)
	}
	defer index.Close()

	file := strings.NewReader("sip:alice@ims.test,east\n+1-555-0100,west\n")
	summary, err := index.Import(context.Background(), file, slf.ImportOptions{Pools: []string{"east", "west"}})
	fmt.Println(summary.Added, err)

	match, err := index.Lookup("sip:+15550100@IMS.test;user=phone")
	fmt.Println(match.Identity, match.Entry, match.Pool, err)

	reader := index.NewReader()
	defer reader.Release()
	fmt.Println(reader.Resolve(slf.MSISDN, []byte{0x51, 0x55, 0x10, 0x00}))
	// Output:
	// 2 <nil>
	// sip:+15550100@ims.test tel:+15550100 west <nil>
	// west <nil>
}
