package tracks

import (
	"io"
	"iter"

	"github.com/aee-v2x/aee/internal/cli"
)

// coordinates are a longitude and then a latitude, as RFC 7946 has them.
type coordinates [2]number

// A geometry is a shape, or nil for what has no position.
type geometry interface{ isGeometry() }

type shape[C coordinates | []coordinates | [][]coordinates] struct {
	Type        string `json:"type"`
	Coordinates C      `json:"coordinates"`
}

func (shape[C]) isGeometry() {}

type feature[R any] struct {
	Type       string   `json:"type"`
	Geometry   geometry `json:"geometry"`
	Properties R        `json:"properties"`
}

// printFeatures writes a feature collection, whose properties are the rows.
func printFeatures[R any](w io.Writer, rows iter.Seq2[R, error], geometryOf func(R) geometry) error {
	const head = `{"type": "FeatureCollection", "note": "Positions, speeds and headings are what the vehicles claimed.", "features": `
	if _, err := io.WriteString(w, head); err != nil {
		return err
	}
	err := cli.Print(w, cli.JSON, nil, func(yield func(feature[R], error) bool) {
		for row, err := range rows {
			if !yield(feature[R]{"Feature", geometryOf(row), row}, err) {
				return
			}
		}
	})
	if err == nil {
		_, err = io.WriteString(w, "}\n")
	}
	return err
}
