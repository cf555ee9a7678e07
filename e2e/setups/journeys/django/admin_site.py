"""Django's own admin site, with one administrator. Usage: admin_site.py <database file> <port>"""
import sys

import django
from django.conf import settings
from django.core.management import call_command

database, port = sys.argv[1:]
CONTRIB = ['admin', 'auth', 'contenttypes', 'sessions', 'messages', 'staticfiles']
settings.configure(
    DEBUG=True,
    SECRET_KEY='only for a test on loopback',
    ROOT_URLCONF=__name__,
    STATIC_URL='/static/',
    INSTALLED_APPS=[f'django.contrib.{name}' for name in CONTRIB],
    DATABASES={'default': {'ENGINE': 'django.db.backends.sqlite3', 'NAME': database, 'OPTIONS': {'timeout': 30}}},
    PASSWORD_HASHERS=['django.contrib.auth.hashers.MD5PasswordHasher'],
    MIDDLEWARE=[
        'django.contrib.sessions.middleware.SessionMiddleware',
        'django.middleware.csrf.CsrfViewMiddleware',
        'django.contrib.auth.middleware.AuthenticationMiddleware',
        'django.contrib.messages.middleware.MessageMiddleware',
    ],
    TEMPLATES=[{
        'BACKEND': 'django.template.backends.django.DjangoTemplates',
        'APP_DIRS': True,
        'OPTIONS': {'context_processors': [
            'django.template.context_processors.request',
            'django.contrib.auth.context_processors.auth',
            'django.contrib.messages.context_processors.messages',
        ]},
    }],
)
django.setup()

# These can be imported only once the settings are there.
from django.contrib import admin
from django.contrib.auth.models import User
from django.urls import path

urlpatterns = [path('admin/', admin.site.urls)]

call_command('migrate', verbosity=0)
User.objects.create_superuser('admin', password='admin')
call_command('runserver', f'127.0.0.1:{port}', use_reloader=False)
