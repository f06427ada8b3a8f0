<?xml version="1.0" encoding="UTF-8"?>
<dataSig xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" xmlns="http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"><ds:SignedInfo><ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/><ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><ds:Reference URI="#object"><ds:Transforms><ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms><ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><ds:DigestValue>MOqkWYkMMXt1O0xJD0G6Uw7iklWLLI6sPafT+fcNUvc=</ds:DigestValue></ds:Reference></ds:SignedInfo><ds:SignatureValue>Ov45HFdfeK2Ka+5di80P8GieYBIEmh/Oad1HXB6bR1qLYx5EHV0cKQnVB+DeovfVdno9wgFGUw+6PV3JjxfmOaLkOd7IOsuc4g0wGlBHLb+236wZYvTd0zBD6AjL+0dplbebwYBPcZuM8IDWBmjKQwcWvFEBGb8AmorjWKekcrIKwk7QkeRBhAf8b5pNyWNhkl/ECpb+oQPFZOtOikVziGyJ4Ed0Ny+4SdOcklK0XYnx2zYnx2eM8Bjlx+L9442VpQ5ulIC5x+KxINRWFFR6URM0PMBNwRE3W00Tc7LwIxG3ehmdNTVmzEd3ba3jHHN/iJbwhtdF56zlmWaL/lTwog==</ds:SignatureValue><ds:KeyInfo><ds:X509Data><ds:X509Certificate>MIIDfDCCAmSgAwIBAgIUfVSbY1syjNGm7KijjexDf8v9do8wDQYJKoZIhvcNAQEL
BQAwTzELMAkGA1UEBhMCREUxIjAgBgNVBAoMGXhwYXNzIHNhbmRib3ggLSB0ZXN0
IG9ubHkxHDAaBgNVBAMME1NhbmRib3ggQ0EgNDJjMDcxZjAwHhcNMjUxMjI0MDIy
NjE4WhcNMzUxMjI1MDIyNjE4WjA/MQswCQYDVQQGEwJERTEiMCAGA1UECgwZeHBh
c3Mgc2FuZGJveCAtIHRlc3Qgb25seTEMMAoGA1UEAwwDQkRSMIIBIjANBgkqhkiG
9w0BAQEFAAOCAQ8AMIIBCgKCAQEAtH1FaFyUydE+rcuEvPVZtQ3qIBxF5cwd0hJF
l7tsJvOxJ8envWgRww4J2+T6IXdHZOSofSSrxD1bsJfgOu6PLbTUU66atRJiKosY
O3SpFWXmmFszOMEQH32iLnVXvNI221JOdbRHLDFuOgZCjcEKTs/6QWEmx/ZTlA0c
NSMwhMGIMqPEHOo6KP1+IXNDlG0X5yJgBj4jEBSbwK96bzFYtWfL3f4ooT3ZiUB2
gKMVNdRmQfvUuyPtPlq6wRTk/W+Z25E5x+kfUfK4eC5qVzT1MPPqUpPGaeeMWsRj
bGzx40om3ZOrJcsd7jbOSQ3l2Kw3Q2k8jYWcaVBPMqtPzJa1FQIDAQABo2AwXjAM
BgNVHRMBAf8EAjAAMA4GA1UdDwEB/wQEAwIF4DAdBgNVHQ4EFgQUaxyJ789dKDaf
1HqEGB4Rn53iaGMwHwYDVR0jBBgwFoAU+Xk3mwbh23na70oYJlx68XW5Mh4wDQYJ
KoZIhvcNAQELBQADggEBAKY7ycYkgYhlg/GmAQvzb8RFBK/uH0r8ct4NCoTd3Pg4
OIbQvmZmPyoCY35Vwrkz6XVpU16hVehnw3nQZ8mqZVNw4oEx/UMmi5KJqdTCFhEy
MEj+y3nHHQahk07PHF803FOTXJN/hKOSuCgkeu1A3/VDFLpHGHzFDFLRr0VPjMGx
60TAB2HTBEljHBm6//Ork/fG9ZHC6qyCdxNOzqPmsftudJmALo2ip+KIc6Fpbe5z
sT8d57xI2ktTdtdvs+4YAYAORngvbLRUCl7Vgb421NyK439llCjQQkT0lue4ZRnj
ZYy8Im53AyXQi0c1ujyvoXzBvV46/iBL7hBanJaKuTc=
</ds:X509Certificate></ds:X509Data></ds:KeyInfo><ds:Object Id="object"><bestellung.information xmlns="http://xpass.bsi.bund.de/2006/03/xpass"><nachrichtenkopf kommentar="Sandbox: Es wird kein Dokument hergestellt."><erstellungszeitpunkt>2026-12-25T02:26:22.280482+00:00</erstellungszeitpunkt><absender>BDR</absender><empfaenger>0729</empfaenger></nachrichtenkopf><infoblock fehlerbestellung="false" nr="2" status="20070" typ="LieferinformationNachlieferung"><erstellungszeitpunkt>2026-12-25T02:26:20+00:00</erstellungszeitpunkt><bestellnummer>07290013</bestellnummer><bearbeitungsnummer>20261225000019</bearbeitungsnummer><produktart>408</produktart><status>20070, versandt</status><externerschluessel>07290013-ca321b4c65d4</externerschluessel><lieferschein>00000002</lieferschein><anzahldokumente>3</anzahldokumente><anzahltestdokumente>0</anzahltestdokumente><anzahlfehlerdokumente>1</anzahlfehlerdokumente><anzahlnachlieferungsdokumente>0</anzahlnachlieferungsdokumente><fehlerdokumente><fehlerdokument><seriennummer>0729000028</seriennummer><fehler><fehlernummer>999</fehlernummer><fehlertext>Abgewiesen, wie der Sandbox vorgegeben</fehlertext></fehler></fehlerdokument></fehlerdokumente><dokumente><dokument><seriennummer>0729000039</seriennummer></dokument></dokumente></infoblock></bestellung.information></ds:Object></ds:Signature></dataSig>
