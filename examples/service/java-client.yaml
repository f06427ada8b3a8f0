# The settings with which OpenAPI Generator makes the client that the Java examples use.
generatorName: java
library: native
additionalProperties:
  invokerPackage: xpass.client
  apiPackage: xpass.client.api
  modelPackage: xpass.client.model
  openApiNullable: false
  # A list that is not set is left out of a request, and not sent empty.
  containerDefaultToNull: true
  # A later release may add a state or a kind of case.
  enumUnknownDefaultCase: true
