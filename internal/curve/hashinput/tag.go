package hashinput

// CurveTag separates this scheme's hash to the curve from all others (RFC 9380).
const CurveTag = "AEE-V1-BLS12381G1_XMD:SHA-256_SSWU_RO_"
