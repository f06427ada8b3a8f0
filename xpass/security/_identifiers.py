"""The namespaces and algorithm identifiers of XML Signature and XML Encryption."""

WRAPPER = "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"
DS = "http://www.w3.org/2000/09/xmldsig#"
DS11 = "http://www.w3.org/2009/xmldsig11#"
XENC = "http://www.w3.org/2001/04/xmlenc#"
XENC11 = "http://www.w3.org/2009/xmlenc11#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"

INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
# Section 1.4 prints this without the final "#", a form that no implementation knows.
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
