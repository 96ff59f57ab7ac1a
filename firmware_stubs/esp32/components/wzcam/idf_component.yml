dependencies:
  idf: ">=5.1,<6"
  espressif/esp32-camera:
    version: "^2.0.15"
    public: true
