package main

import (
	"testing"

	"github.com/aee-v2x/aee/internal/testkit/compat"
)

func TestReference(t *testing.T) { compat.Commands(t, parser().Model) }
