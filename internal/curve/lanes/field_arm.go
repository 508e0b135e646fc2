//go:build arm.6 && !purego

package lanes

// Assembly names the instructions that the kernels are written in. UMAAL is in
// every processor that runs a program built with GOARM=6 or 7.
const Assembly = "arm-umaal"
