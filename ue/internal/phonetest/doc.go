// Package phonetest tests what ordinary phones need of the gateways and the IMS,
// with scripted user agents on real modems.
package phonetest
