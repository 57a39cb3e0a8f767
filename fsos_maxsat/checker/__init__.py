"""The trusted checker: a problem and a certificate to a bound or a rejection."""
