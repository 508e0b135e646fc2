// Build writes the judge's one HTML file to standard output. Its argument is the version to show.
package main

import (
	"context"
	"log"
	"os"

	"github.com/aee-v2x/aee/internal/console/standalone"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: build VERSION > judge.html")
	}
	if err := standalone.Write(context.Background(), os.Stdout, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
